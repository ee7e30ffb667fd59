"""The radios that one controller holds. Each is opened under the name that the controller uses."""

import logging
from contextlib import suppress

from radios.agent.answers import Held, Taken
from radios.agent.leases import Lease
from radios.agent.medium_proxy import MediumProxy
from radios.capabilities import can
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from radios.radio import Radio, ReportsUnderruns
from radios.testbed import RadioEntry, Testbed
from radios.traffic.rounds import RunsRounds
from sitemodel.errors import InputError, RadioError, RelaybenchError, suggest

_log = logging.getLogger(__name__)


class Holdings:
    def __init__(self, testbed: Testbed, simulate: bool, lease: Lease) -> None:
        self._testbed, self._simulate, self._lease = testbed, simulate, lease
        self.medium = MediumProxy(testbed.medium, testbed.channel())
        self.bench = testbed.bench(self.medium)
        self.bench.radio = self._companion
        self._own_medium = None if testbed.medium == MediumSettings() else testbed.medium
        self._radios: dict[str, Radio] = {}
        self._own_names: dict[str, str] = {}
        self.failed: set[str] = set()
        """These are opened afresh when they are next asked for, as after being plugged in again."""

    def __getitem__(self, name: str) -> Radio:
        if name not in self._radios:
            raise RadioError(f"radio '{name}' is not open on its agent.")
        return self._radios[name]

    def hold(self, name: str, own_name: str, medium: MediumSettings) -> Held | Taken:
        """`own_name` is the radio's in this host's testbed, and `medium` the controller's."""
        entry = self._entry(name, own_name)
        if name in self.failed:
            self.release(name)
        if (holder := self._lease.take(own_name)) is not self._lease:
            return Taken(holder.controller, holder.silent_s, holder.remaining_s)
        if name not in self._radios:
            self._use(medium)
            self._open(name, own_name, entry)
        return Held(
            description=self[name].describe(),
            carried=name in self.medium.carried,
            runs_rounds=can(self[name], RunsRounds),
            reports_underruns=can(self[name], ReportsUnderruns),
            position_m=entry.position_m,
            medium=self._own_medium,
        )

    def release(self, name: str) -> None:
        self.failed.discard(name)
        if radio := self._radios.pop(name, None):
            with suppress(RelaybenchError):
                radio.close()
            self._lease.give_back(self._own_names.pop(name))
            _log.info("radio '%s' is free.", name)

    def close(self) -> None:
        """Last opened first, since a radio may work through an earlier one."""
        with self.bench.resources:
            for name in reversed(list(self._radios)):
                self.release(name)

    def _entry(self, name: str, own_name: str) -> RadioEntry:
        if own_name not in self._testbed.radios:
            hint = suggest(own_name, self._testbed.radios)
            raise InputError(f"radio '{name}': its agent has no radio '{own_name}'. {hint}")
        for other, taken in self._own_names.items():
            if taken == own_name and other != name:
                raise InputError(f"radios '{other}' and '{name}' are one radio. Remove either.")
        return self._testbed.radios[own_name]

    def _use(self, medium: MediumSettings) -> None:
        """Emulated radios need the controller's ground here, unless this host describes its own."""
        if self._own_medium is None and not medium.needs_files and medium != self.medium.settings:
            self.medium.adopt(medium, SyntheticGround(medium))

    def _open(self, name: str, own_name: str, entry: RadioEntry) -> None:
        if entry.driver.virtual_time:
            self.medium.carried.add(name)
        try:
            self._radios[name] = entry.open(name, self.bench, self._simulate)
        except BaseException:
            self._lease.give_back(own_name)
            raise
        self._own_names[name] = own_name
        _log.info("radio '%s' is held by %s.", name, self._lease.controller)

    def _companion(self, own_name: str) -> Radio:
        name = next((n for n, own in self._own_names.items() if own == own_name), own_name)
        if isinstance(taken := self.hold(name, own_name, self.medium.settings), Taken):
            raise RadioError(f"radio '{own_name}' is held by {taken.controller}.")
        return self[name]
