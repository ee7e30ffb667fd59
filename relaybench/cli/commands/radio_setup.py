"""Commands that check and prepare radios, on this host or on others."""

import signal
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show, show_json, show_text
from sitemodel.errors import RadioError


def doctor(
    testbed: options.TestbedFile = None,
    install: Annotated[
        bool, Option("--install-gnuradio", help="First install a private GNU Radio, for USRPs.")
    ] = False,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Check ports and radios, and say how to fix what is wrong."""
    if install:
        relaybench.install_gnuradio()
    testbed = options.Workspace().optional(testbed, options.TESTBED)
    checkup = relaybench.doctor(testbed, simulate=simulate)
    if as_json:
        radios, findings = list(map(_facts, checkup.radios)), list(map(vars, checkup.findings))
        show_json({"healthy": checkup.healthy, "radios": radios, "findings": findings})
    else:
        _show_checkup(checkup)
        if testbed is None:
            print("No radio was checked: there is no testbed.toml here, and no --testbed.")
        elif checkup.healthy:
            print("Every radio answers.")
    if not checkup.healthy:
        raise Exit(RadioError.exit_status)


def _show_checkup(checkup: "relaybench.Checkup") -> None:
    for state in checkup.radios:
        facts = _facts(state) | {"simulated": state.description.simulated or None}
        show_text({key: _as_text(value) for key, value in facts.items()}, "")
    for finding in checkup.findings:
        print(("" if finding.severity == "note" else f"{finding.severity}: ") + finding.message)
        if finding.fix:
            print(f"  {finding.fix}")


def _as_text(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else value


def _facts(state: "relaybench.RadioState") -> dict[str, Any]:
    description, settings = state.description, state.settings
    return {
        "radio": description.name,
        "model": description.model,
        **description.details,
        "address": description.address,
        "channel": settings.channel,
        "frequency_hz": settings.frequency_hz,
        "power_dbm": settings.power_dbm,
        **settings.details,
        "unit": description.unit,
        "simulated": description.simulated,
    }


def calibrate(
    radio: Annotated[str, Argument(metavar="RADIO", help="The USRP to calibrate.")],
    testbed: options.Testbed = options.TESTBED,
    level: Annotated[
        list[float] | None,
        Option(metavar="DBM", help="A generator level; repeatable.  [default: -80, -70, ... -30]"),
    ] = None,
    output: options.Output = Path("calibration.json"),
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Calibrate a USRP's levels in dBm, with a signal generator.

    It writes a table from dBFS to dBm, which is valid only for that USRP at the port, frequency,
    gain and sample rate given in the testbed.
    """
    table = relaybench.calibrate(
        radio, testbed, levels_dbm=level or (), simulate=simulate, output=output
    )
    points = zip(table.levels_dbm, table.levels_dbfs, strict=True)
    rows = [(f"{dbm:g}", f"{dbfs:.2f}", f"{dbm - dbfs:+.2f}") for dbm, dbfs in points]
    show(
        as_json,
        asdict(table),
        (["source (dBm)", "read (dBFS)", "offset (dB)"], rows),
        f"\nThe table for {table.serial}{' (simulated)' * table.simulated} is in {output}.",
        f'To use it, name that file under [radios.{radio}]: calibration = "{output.name}"',
    )


def agent(
    testbed: options.Testbed = options.TESTBED,
    listen: Annotated[
        str, Option(metavar="HOST:PORT", help="Where to listen. Beyond loopback it needs --keys.")
    ] = "127.0.0.1:5750",
    keys: Annotated[Path | None, Option(help="This host's folder from `relaybench keys`.")] = None,
    simulate: options.Simulate = False,
) -> None:
    """Let another computer use this host's radios.

    It runs until Ctrl-C. The other computer, the controller, lists these radios in its testbed
    with driver = "agent".
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that systemd's stop closes them
    serving = relaybench.agent(testbed, listen=listen, keys=keys, simulate=simulate)
    with suppress(KeyboardInterrupt), serving as address:
        print(f"listening on {address}", flush=True)
        while True:
            time.sleep(3600)


def keys(
    hosts: Annotated[list[str], Argument(help="A name for each host that runs an agent.")],
    output: Annotated[Path, options.output("The folder to write the keys in.")] = Path("keys"),
) -> None:
    """Make the keys that secure connections to agents.

    It also writes each agent's list of allowed controllers. Run it on the controller, and again
    to add a host: keys that exist are kept.
    """
    relaybench.make_keys(*hosts, output=output)
    for host in hosts:
        print(f"{host}: copy the folder {output / host} to it, and there run")
        print(f"    relaybench agent --listen 0.0.0.0:5750 --keys {host}")
        print("  Give each of its radios in this testbed")
        print(f'    driver = "agent"\n    address = "{host}:5750"')
        print(f'    key = "{(output / host).as_posix()}.key"')
