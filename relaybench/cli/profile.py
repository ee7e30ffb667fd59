from pathlib import Path
from typing import Annotated

import typer

from relaybench.cli import options
from relaybench.cli.output import show_facts, show_json

_PLACE = "X,Y|ID"


def command(
    start: Annotated[
        str, typer.Option("--from", metavar=_PLACE, help="In metres, or a place's or node's id.")
    ],
    end: Annotated[str, typer.Option("--to", metavar=_PLACE, help="The other end.")],
    site: options.SiteFile = None,
    height: Annotated[
        float | None,
        typer.Option(metavar="M", help="Of both antennas.  [default: the node's, or a relay's]"),
    ] = None,
    to_height: Annotated[
        float | None, typer.Option(metavar="M", help="Of the second antenna, if it differs.")
    ] = None,
    frequency: Annotated[
        float | None, typer.Option(metavar="HZ", help="Such as 915e6.  [default: the site's]")
    ] = None,
    plan: Annotated[Path | None, typer.Option(help="The plan whose nodes are named.")] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The figure: PNG, SVG or PDF.")
    ] = Path("profile.png"),
    as_json: options.Json = False,
) -> None:
    """Draw a path's ground and Fresnel zone; say its clearance, its loss and the mast it needs."""
    from relaybench.reporting.terrain_text import profile_as_json, profile_facts
    from relaybench.workflows.profile import profile

    found = profile(
        options.Workspace(plan).required(site, options.SITE),
        _place(start),
        _place(end),
        height_m=height,
        end_height_m=to_height,
        frequency_hz=frequency,
        plan=options.Workspace(site=site, only_beside=True).optional(plan, options.PLAN),
        output=output,
    )
    if as_json:
        show_json(profile_as_json(found) | {"output": str(output)})
    else:
        show_facts(profile_facts(found) | {"figure": str(output)})


def _place(text: str) -> tuple[float, float] | str:
    try:
        x_m, y_m = map(float, text.strip("()[] ").split(","))
    except ValueError:
        return text
    return x_m, y_m
