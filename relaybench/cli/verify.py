from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import progress_bar, show_json, show_table

if TYPE_CHECKING:
    from sitemodel.verification import Verification, VerifiedLink


def command(
    plan: options.PlanArgument = options.PLAN,
    testbed: Annotated[Path | None, typer.Option(help="Measure with these radios.")] = None,
    measurements: Annotated[Path | None, typer.Option(help="Judge this file instead.")] = None,
    store: options.Store = options.STORE,
    packets: options.Packets = 50,
    radio: options.Radios = None,
    seed: options.Seed = 0,
    resume: options.Resume = False,
    simulate: options.Simulate = False,
    output: options.Output = options.VERIFICATION,
    as_json: options.Json = False,
) -> None:
    """Measure every planned link, and give each a verdict.

    The exit status is 0 only if every link passes.
    """
    from relaybench.files.verification import verification_document

    with progress_bar("Verifying") as progress:
        verification = relaybench.verify(
            plan,
            testbed or (None if measurements else options.TESTBED),
            measurements=measurements,
            store=store,
            packets=packets,
            radios=radio or (),
            seed=seed,
            resume=resume,
            simulate=simulate,
            progress=progress,
            output=output,
        )
    if as_json:
        show_json(verification_document(verification))
    else:
        _show(verification)
    raise typer.Exit(0 if verification.passed else 1)


def _show(verification: "Verification") -> None:
    unit = verification.unit
    header = ("link", f"predicted {unit}", f"measured {unit}", "needs", "heard", "verdict")
    show_table(header, map(_row, verification.links))
    print(f"\n{links_sentence(verification)}\n{users_sentence(verification)}")


def links_sentence(verification: "Verification") -> str:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verification.counts.items())
    return f"Links{' (simulated)' if verification.simulated else ''}: {counts}."


def users_sentence(verification: "Verification") -> str:
    users = verification.users
    return (
        f"Users: {users.served} served, {users.marginal} marginal, {users.unserved} unserved, "
        f"{users.unmeasured} unmeasured."
    )


def _row(link: "VerifiedLink") -> tuple[str | None, ...]:
    levels = (link.predicted, link.measured, link.threshold)
    return (
        f"{link.tx} - {link.rx}",
        *(None if level is None else f"{level:.1f}" for level in levels),
        f"{link.received}/{link.sent}",
        link.verdict + (", deviates" if link.deviates else ""),
    )
