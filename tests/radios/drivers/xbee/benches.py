"""Emulated modules behind real ports, with a testbed that knows nothing of the emulator."""

import json
from pathlib import Path

from radios.drivers.xbee import DRIVER
from radios.drivers.xbee.options import XBeeOptions
from radios.emulators.xbee.emulator import XBeeEmulator
from radios.medium.ground import SyntheticGround
from radios.medium.medium import Medium
from radios.medium.settings import MediumSettings
from radios.testbed import RadioEntry, Testbed

GUARD_S = 0.05


class XBees:
    """The air is free space with nothing random: an S1 Pro is heard at -42 dBm from 10 m."""

    def __init__(self, *, paced=False, **medium):
        settings = MediumSettings.ideal(exponent=2, **medium)
        self.medium = Medium(settings, SyntheticGround(settings))
        self.emulator = XBeeEmulator(self.medium, paced=paced)
        self.options = {}

    def add(self, name, product="s1-pro", x_m=None, *, pty=False, via=None, **saved):
        """In API mode 1 unless told otherwise, and with short waits for `+++` and discovery."""
        module = self.emulator.add(name, product, **{"AP": 1, "GT": 0, "NT": 1, **saved})
        self.medium.place(name, (10.0 * len(self.options) if x_m is None else x_m, 0.0), 1.5)
        if via:
            self.options[name] = {"via": via, "address": module.state.address.hex()}
        else:
            port = self.emulator.serve_pty(name) if pty else self.emulator.serve(name)
            self.options[name] = {"port": port, "guard_time_s": GUARD_S}
        return module

    def pair(self, product="s1-pro", **saved):
        return self.add("a", product, **saved), self.add("b", product, **saved)

    def testbed(self):
        entries = {
            name: RadioEntry(driver=DRIVER, options=XBeeOptions(**options))
            for name, options in self.options.items()
        }
        return Testbed(radios=entries)

    def write(self, path="testbed.toml"):
        lines = []
        for name, options in self.options.items():
            lines += [f"[radios.{name}]", 'driver = "xbee"']
            lines += [f"{key} = {json.dumps(value)}" for key, value in options.items()]
        Path(path).write_text("\n".join(lines) + "\n")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.emulator.__exit__()
