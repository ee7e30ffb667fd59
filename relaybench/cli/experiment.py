"""`relaybench experiment`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json, show_table

if TYPE_CHECKING:
    from relaybench.files.experiment import Experiment

Series = list[float] | None


def command(
    site: options.SiteFile = None,
    testbed: options.TestbedFile = None,
    relays: Annotated[int | None, typer.Option(min=0, help="How many relays to place.")] = None,
    method: Annotated[str, typer.Option(help="The method to set against regular.")] = "auto",
    distance: Annotated[
        Series, typer.Option(metavar="M", help="Transfer at this distance; repeat for each.")
    ] = None,
    attenuation: Annotated[
        Series, typer.Option(metavar="DB", help="On a bench: through this loss; repeat for each.")
    ] = None,
    gain: Annotated[
        Series, typer.Option(metavar="DB", help="On a bench: at this gain; repeat for each.")
    ] = None,
    model: Annotated[
        Path | None, typer.Option(help="A fitted model, to plan with a curve from a bench.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option(help="The file to send.  [default: 20,000 random bytes]")
    ] = None,
    radio: options.Radios = None,
    store: options.StoreFile = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder for the report and its data.")
    ] = Path("experiment"),
    seed: options.Seed = 0,
    resume: options.Resume = False,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Measure satisfaction against distance, plan with it, and measure each user.

    The first radio is the base, the last visits the users, and the others relay.
    """
    files = options.Workspace(site=site)
    result = relaybench.experiment(
        files.optional(site, options.SITE),
        files.required(testbed, options.TESTBED),
        relays=relays,
        method=method,
        distances_m=distance or (),
        attenuations_db=attenuation or (),
        gains_db=gain or (),
        model=model,
        file=file,
        radios=radio or (),
        store=files.required(store, options.STORE),
        seed=seed,
        resume=resume,
        simulate=simulate,
        output=output,
    )
    if as_json:
        show_json(_document(result))
    else:
        _show(result, output)


def _document(result: "Experiment") -> dict[str, Any]:
    from relaybench.files.schema import plain

    helped = result.comparison
    return {
        "curve": plain(result.model.satisfaction),
        "transfers": [asdict(t) | {"satisfaction": t.satisfaction} for t in result.series],
        "layouts": [
            {
                "method": layout.plan.method,
                "predicted": layout.predicted,
                "measured": layout.measured,
                "users": [asdict(user) for user in layout.users],
            }
            for layout in result.layouts
        ],
        "comparison": helped
        and {"route": helped.route, "direct": helped.direct, "relayed": helped.relayed},
        "simulated": result.simulated,
    }


def _show(result: "Experiment", output: Path) -> None:
    from relaybench.reporting.experiment import text

    if result.layouts:
        show_table(*text.layout_rows(result))
        print()
    show_facts(text.facts(result) | {"report": output / "report.html"})
