"""`relaybench provision`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json
from sitemodel.errors import InputError

if TYPE_CHECKING:
    from radios.provisioning import Provisioned


def command(
    plan: Annotated[Path | None, typer.Argument(metavar="PLAN", help="The plan file.")] = None,
    node: Annotated[str | None, typer.Argument(metavar="NODE", help="A node's id.")] = None,
    testbed: options.TestbedFile = None,
    radio: Annotated[
        str | None, typer.Option(help="The radio to write to.  [default: NODE, or the only one]")
    ] = None,
    backups: Annotated[Path, typer.Option(help="The folder for backups.")] = Path("backups"),
    restore: Annotated[
        Path | None, typer.Option(metavar="BACKUP", help="Write this back, in place of PLAN NODE.")
    ] = None,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Write a node's settings to a radio's flash, so that it can stand alone on a battery."""
    show = show_json if as_json else show_facts
    testbed = options.Workspace(plan).required(testbed, options.TESTBED)
    if restore and not (plan or simulate):
        relaybench.restore_radio(restore, testbed, radio=radio)
        show({"restored": str(restore)})
        return
    if restore or plan is None or node is None:
        raise InputError(
            "give a PLAN and a NODE, as in `provision plan.json r1`, or --restore alone."
        )
    done = relaybench.provision(
        plan, node, testbed, radio=radio, backups=backups, simulate=simulate
    )
    facts = {"node": node, **_document(done), "simulated": simulate}
    if not as_json:
        facts["written"] = " ".join(f"{name}={value}" for name, value in done.written.items())
        facts |= {"notes": " ".join(done.notes) or None, "simulated": "yes" if simulate else None}
    show(facts)


def _document(done: "Provisioned") -> dict[str, Any]:
    return {
        "power_dbm": done.settings.power_dbm,
        "channel": done.settings.channel,
        "written": dict(done.written),
        "backup": done.backup and str(done.backup),
        "notes": list(done.notes),
    }
