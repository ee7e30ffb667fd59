from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import relaybench
from relaybench.cli import options
from relaybench.cli.output import progress_bar, show_facts, show_json, show_table
from sitemodel.errors import RadioError


def command(
    site: options.SiteFile = None,
    testbed: options.TestbedFile = None,
    store: options.StoreFile = None,
    minutes: Annotated[
        float | None,
        typer.Option(min=1, max=10_000, help="The length of the walk to design.  [default: 60]"),
    ] = None,
    packets: options.Packets = 20,
    radio: options.Radios = None,
    power: Annotated[
        list[float] | None,
        typer.Option(metavar="DBM", help="Measure each link at this power; repeat for each."),
    ] = None,
    channel: Annotated[
        list[int] | None, typer.Option(help="Measure each link on this channel; repeat for each.")
    ] = None,
    duty_cycle: Annotated[
        float, typer.Option(metavar="SHARE", help="The most that a radio sends: 0.01 is 1 %.")
    ] = 1.0,
    suggest: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=2000, help="Measure the N links that tell the most."),
    ] = None,
    plan: Annotated[
        Path | None, typer.Option(help="With --suggest: the most about this plan's links.")
    ] = None,
    seed: options.Seed = 0,
    resume: options.Resume = False,
    simulate: options.Simulate = False,
    as_json: options.Json = False,
) -> None:
    """Measure links on the site, and keep every packet in the run store.

    It measures what the site's [survey] table lists. Without one it designs a walk.
    """
    files = options.Workspace(site=site or plan)
    store = files.required(store, options.STORE)
    with progress_bar("Surveying") as progress:
        survey = relaybench.survey(
            files.optional(site, options.SITE),
            files.required(testbed, options.TESTBED),
            store=store,
            minutes=minutes,
            packets=packets,
            radios=radio or (),
            powers_dbm=power or (),
            channels=channel or (),
            duty_cycle=duty_cycle,
            suggest=suggest,
            plan=plan,
            seed=seed,
            resume=resume,
            simulate=simulate,
            progress=progress,
        )
    summary = survey.summary
    walked = survey.pairs_m.round(2).tolist() if suggest else []
    if as_json:
        show_json(asdict(summary) | ({"suggested_m": walked} if suggest else {}))
    else:
        if walked:
            rows = ([f"{x:.1f}, {y:.1f}" for x, y in pair] for pair in walked)
            show_table(["from (m)", "to (m)"], rows)
        show_facts(
            {
                "run": f"{summary.run} in {store}{' (simulated)' if summary.simulated else ''}",
                "links": f"{summary.links}, counting each direction",
                "packets": f"{summary.sent} sent, {summary.received} heard",
            }
        )
    if summary.failed:
        raise RadioError(
            " ".join(dict.fromkeys(survey.failures.values()))
            + f" {summary.failed} links were not measured because a radio failed; "
            "--resume measures them."
        )
