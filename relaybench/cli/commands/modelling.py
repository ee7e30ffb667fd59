"""Commands that fit a propagation model, or predict with one."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, BadParameter, Option

import relaybench
from relaybench.cli import options
from relaybench.cli.output import show, show_json, show_text
from relaybench.cli.tables import reads_tables
from sitemodel.progress import stage

_KIND = (
    "The model: one path-loss exponent, a map of exponents, or a Gaussian-process field. auto "
    "takes the one that best predicts held-out links."
)
_PLAIN = "Use ordinary least squares and ignore lost packets, as papers do. Not for planning."
_BAND = "Fit only this band, such as 868, or these channels, such as 2405-2440."
_POOL_SITES = "Treat runs from different sites as one site, as after renaming it."
_SINCE = "Fit only the rows from this date or time on, as 2025-06-01 or 2025-06-01T18:00."
_UNTIL = "Fit only the rows up to and including this date or time."
_FIGURE = "Where to draw the fit.  [default: beside the model, unless --json]"
_HEIGHT = "The height of both antennas.  [default: the node's, or a relay's]"
_PLACE = "X,Y|ID"


@reads_tables
def fit(
    inputs: Annotated[
        list[Path] | None,
        Argument(metavar="[INPUT]...", help="Run stores and tables.  [default: runs.db]"),
    ] = None,
    site: Annotated[Path | None, Option(help="The site that was measured.")] = None,
    kind: Annotated[Literal["auto", "single", "map", "field"], Option(help=_KIND)] = "auto",
    plain: Annotated[bool, Option("--plain", help=_PLAIN)] = False,
    curve: Annotated[
        Literal["auto", "power-law", "logistic", "monotone"],
        Option(help="The shape of the satisfaction curve."),
    ] = "auto",
    against: Annotated[
        Literal["distance", "level"] | None, Option(help="What satisfaction is a function of.")
    ] = None,
    band: Annotated[str | None, Option(metavar="MHZ", help=_BAND)] = None,
    pool_sites: Annotated[bool, Option("--pool-sites", help=_POOL_SITES)] = False,
    since: Annotated[str | None, Option(metavar="DATE", help=_SINCE)] = None,
    until: Annotated[str | None, Option(metavar="DATE", help=_UNTIL)] = None,
    output: options.Output = options.MODEL,
    figure: Annotated[Path | None, Option(help=_FIGURE)] = None,
    as_json: options.Json = False,
    *,
    hints: "relaybench.TableHints",
) -> None:
    """Fit a propagation model to measurements.

    Packets give a model of link levels. File transfers give a satisfaction curve: the percentage
    of the sent rate that is received, against distance or level.
    """
    from relaybench.reporting.fit_text import fit_as_json, fit_facts

    if figure is None and not as_json:
        figure = output.parent / f"{output.stem}-fit.png"
    files = options.Workspace(site=site)
    with stage("fitting"):
        model = relaybench.fit(
            *inputs or [files.required(None, options.STORE)],
            site=site if inputs else files.optional(site, options.SITE),
            kind=kind,
            plain=plain,
            curve=curve,
            against=against,
            band_mhz=None if band is None else _band_mhz(band),
            pool_sites=pool_sites,
            since=since,
            until=until,
            hints=hints,
            output=output,
            figure=figure,
        )
    if as_json:
        show_json(fit_as_json(model))
    else:
        show_text({**fit_facts(model), "written to": f"{output}, and drawn in {figure}"})


def _band_mhz(text: str) -> float | tuple[float, float]:
    try:
        low, *high = sorted(map(float, text.lower().removesuffix("mhz").split("-", 1)))
    except ValueError:
        raise BadParameter(
            f"'{text}' is not of the form 868 or 2405-2440.", param_hint="--band"
        ) from None
    return (low, high[0]) if high else low


@reads_tables
def predict(
    model: Annotated[Path, Argument(help="The model file, or a site with a model written in it.")],
    links: Annotated[Path, Argument(help="A table with each link's two ends, or its length.")],
    output: options.Output = Path("predicted.csv"),
    as_json: options.Json = False,
    *,
    hints: "relaybench.TableHints",
) -> None:
    """Predict the level, and its uncertainty, for a table of links."""
    found = relaybench.predict(model, links, hints=hints, output=output)
    extrapolated = int(found.extrapolated.sum())
    facts = {"links": len(found.mean), "extrapolated": extrapolated, "output": str(output)}
    show(as_json, facts, facts)


def profile(
    start: Annotated[
        str, Option("--from", metavar=_PLACE, help="One end: metres, or a place's or node's id.")
    ],
    end: Annotated[str, Option("--to", metavar=_PLACE, help="The other end.")],
    site: options.SiteFile = None,
    height: Annotated[float | None, Option(metavar="M", help=_HEIGHT)] = None,
    to_height: Annotated[
        float | None, Option(metavar="M", help="The height of the second antenna, if it differs.")
    ] = None,
    frequency: Annotated[
        float | None, Option(metavar="HZ", help="The carrier, as 915e6.  [default: the site's]")
    ] = None,
    plan: Annotated[Path | None, Option(help="The plan in which to look up node ids.")] = None,
    output: Annotated[Path, options.output("The figure: PNG, SVG or PDF.")] = Path("profile.png"),
    as_json: options.Json = False,
) -> None:
    """Draw the terrain and the Fresnel zone along one path.

    It also gives the path's clearance, its loss, and the mast height that it needs.
    """
    from relaybench.reporting.terrain_text import profile_as_json, profile_facts

    found = relaybench.profile(
        options.Workspace(plan).required(site, options.SITE),
        _place(start),
        _place(end),
        height_m=height,
        end_height_m=to_height,
        frequency_hz=frequency,
        plan=options.Workspace(site=site, only_beside=True).optional(plan, options.PLAN),
        output=output,
    )
    document = profile_as_json(found) | {"output": str(output)}
    show(as_json, document, profile_facts(found) | {"figure": str(output)})


def _place(text: str) -> tuple[float, float] | str:
    try:
        x_m, y_m = map(float, text.strip("()[] ").split(","))
    except ValueError:
        return text
    return x_m, y_m
