"""`relaybench doctor`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json
from sitemodel.errors import RadioError

if TYPE_CHECKING:
    from radios.diagnosis import RadioState
    from relaybench.workflows.doctor import Checkup


def command(
    testbed: Annotated[
        Path | None, typer.Option("--testbed", help="The file that lists the radios.")
    ] = None,
    install: Annotated[
        bool,
        typer.Option("--install-gnuradio", help="First install a private GNU Radio, for USRPs."),
    ] = False,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """List ports and radios, and say what is wrong and how to fix it."""
    from relaybench.workflows.doctor import doctor, install_gnuradio

    if install:
        install_gnuradio()
    testbed = options.Workspace().optional(testbed, options.TESTBED)
    checkup = doctor(testbed, simulate=simulate)
    if as_json:
        show_json(_document(checkup))
    else:
        _show(checkup)
        if testbed is None:
            print("No radio was checked: there is no testbed.toml here, and no --testbed.")
        elif checkup.healthy:
            print("Every radio answers.")
    if not checkup.healthy:
        raise typer.Exit(RadioError.exit_status)


def _document(checkup: "Checkup") -> dict[str, Any]:
    return {
        "healthy": checkup.healthy,
        "radios": [_facts(state) for state in checkup.radios],
        "findings": [vars(finding) for finding in checkup.findings],
    }


def _show(checkup: "Checkup") -> None:
    for state in checkup.radios:
        facts = _facts(state)
        if not facts["simulated"]:
            del facts["simulated"]
        show_facts({key: _worded(value) for key, value in facts.items()})
        print()
    for finding in checkup.findings:
        print(("" if finding.severity == "note" else f"{finding.severity}: ") + finding.message)
        if finding.fix:
            print(f"  {finding.fix}")


def _worded(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else value


def _facts(state: "RadioState") -> dict[str, Any]:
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
