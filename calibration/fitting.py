"""Measurements to a link model: the one entry to this package's fits."""

from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np

from calibration import advice, priors, radios, screening, validation
from calibration.bursts import gather
from calibration.curves.delivery import delivery_of_line, fit_delivery
from calibration.curves.models import delivery_alone
from calibration.field import FieldFit, fit_field
from calibration.least_squares import fit_plain
from calibration.linear import Linear
from calibration.maps import fit_map
from calibration.observations import LinkObservations, pool
from calibration.predictive_variance import calibrate_variance
from calibration.summary import line_of, some_of, summarise
from calibration.terrain import with_terrain
from calibration.trend import TrendFit, fit_line
from calibration.validation import Candidate, HeldOutErrors
from sitemodel.arrays import FloatArray
from sitemodel.errors import InputError, suggest
from sitemodel.links.exponent import SingleExponent
from sitemodel.links.field import Field
from sitemodel.links.model import LinkModel
from sitemodel.links.summary import HeldOut
from sitemodel.measurements import Measurements
from sitemodel.site import Site, StatedBudget

Kind = Literal["auto", "single", "map", "field"]

_PLACED_SHARE = 0.8
_FEWEST_FOR_AUTO = 12
_WORTH_IT = 0.99  # a richer model must bring the held-out error down to this share


def fit(
    measurements: Measurements,
    *,
    kind: Kind = "auto",
    plain: bool = False,
    site: Site | None = None,
    start: LinkModel | None = None,
) -> LinkModel:
    """The warnings are in `model.fit`, for the caller to show.

    `start` is an earlier field of the same survey. The search begins from it, and nothing is
    cross-validated: that makes a refit of up to 600 links several times quicker.
    """
    _check_kind(kind, plain)
    rows = screening.keep(_on_site(measurements, site), screening.measured(measurements))
    if len(rows) and np.isnan(rows.distance_m).all() and kind == "auto" and not plain:
        return delivery_alone(rows)
    rows = screening.keep(rows, rows.distance_m > 0)
    if plain:
        return _plain(rows, site)
    blurred = screening.within_gps_error(rows)
    rows = screening.keep(rows, ~blurred)
    screening.require_enough(rows)
    return _full(rows, kind, site, start if isinstance(start, Field) else None, int(blurred.sum()))


def _check_kind(kind: str, plain: bool) -> None:
    if kind not in get_args(Kind):
        raise InputError(f"There is no kind of model '{kind}'. {suggest(kind, get_args(Kind))}")
    if plain and kind not in ("auto", "single"):
        raise InputError(f"A plain fit is a single exponent, not a {kind}. Ask for only one.")


def _on_site(rows: Measurements, site: Site | None) -> Measurements:
    """Positions in metres are taken to be the site's own."""
    if site is None or site.origin is None:
        return rows
    return replace(rows.seen_from(site.origin), origin=site.origin)


def _plain(rows: Measurements, site: Site | None) -> LinkModel:
    screening.require_enough(rows)
    model = fit_plain(screening.keep(rows, rows.heard), screening.conditions_of(rows))
    assert model.fit is not None
    warnings = (*advice.on_plain(rows), *advice.on_line(model.fit, model.conditions, site))
    return replace(model, fit=replace(model.fit, warnings=warnings))


def _full(
    rows: Measurements, kind: Kind, site: Site | None, start: Field | None, blurred_rows: int
) -> LinkModel:
    bursts, conditions = gather(rows), screening.conditions_of(rows)
    evidence = pool(bursts, conditions)
    linear, spreads_known = radios.from_contrasts(
        Linear(priors.single(evidence, conditions), evidence)
    )
    flat, evidence = fit_line(linear), linear.evidence
    line, terrain, gaps = with_terrain(flat, linear, site, validate=kind == "auto")
    spreads_db = (linear if spreads_known else line.linear).spreads_db
    candidates, field = _candidates(line, spreads_db, kind, site, start)
    folds = [] if start else validation.folds_of(evidence)
    trials = {
        name: validation.cross_validate(candidate, evidence, folds)
        for name, candidate in candidates.items()
        if folds
    }
    chosen = _best(trials) if kind == "auto" else kind
    model = candidates[chosen].model(np.ones(len(evidence), bool))
    model = calibrate_variance(model, trials.get(chosen), evidence.heard_links)
    figures = line_of(line, field.shadowing if field else None)
    summary = summarise(chosen, rows, figures, evidence.paths.distance_m, evidence.level)
    found = fit_delivery(rows, bursts, evidence.silent)
    delivery, delivery_fit = found or (delivery_of_line(line), None)
    warnings = (
        *advice.on_line(summary, conditions, site),
        *advice.on_survey(rows, line, blurred_rows),
        *advice.on_ground(model),
        *gaps,
    )
    summary = replace(summary, **_validated(trials, chosen), terrain=terrain, warnings=warnings)
    return replace(model, fit=summary, delivery=delivery, delivery_fit=delivery_fit)


def _candidates(
    line: TrendFit[SingleExponent],
    spreads_db: FloatArray,
    kind: Kind,
    site: Site | None,
    start: Field | None,
) -> tuple[dict[str, Candidate], FieldFit | None]:
    """Simplest first. The field is learnt for every kind, since the line's intervals need it."""
    candidates: dict[str, Candidate] = {"single": line}
    if not _is_mapped(line.evidence, kind):
        return candidates, None
    covered = site is not None and site.land_cover is not None
    compare = kind == "auto" and line.evidence.heard_links >= _FEWEST_FOR_AUTO
    under: TrendFit[Any] = line
    if compare or kind == "map" or (covered and kind == "field"):
        candidates["map"] = mapped = fit_map(line, site)
        under = mapped if covered else line
    repeatability_db = (site.budget if site else StatedBudget()).repeatability_db
    field = fit_field(under, spreads_db, repeatability_db, start)
    if compare or kind == "field":
        candidates["field"] = field
    return candidates, field


def _is_mapped(evidence: LinkObservations, kind: Kind) -> bool:
    mapped = evidence.placed[~evidence.lost].mean() >= _PLACED_SHARE
    if not mapped and kind in ("map", "field"):
        raise InputError(
            f"A {kind} needs the positions of both ends, and too many links have only a distance. "
            "Add positions, or fit the kind 'single'."
        )
    return bool(mapped)


def _best(trials: dict[str, HeldOutErrors]) -> str:
    best = "single"
    for name, trial in trials.items():
        if trial.rmse_db < _WORTH_IT * trials[best].rmse_db:
            best = name
    return best


def _validated(trials: dict[str, HeldOutErrors], chosen: str) -> dict[str, Any]:
    if not trials:
        return {}
    trial = trials[chosen]
    drawn, (error_db, sigma_db) = some_of(trial.distance_m), trial.errors()
    held_out = HeldOut(
        distance_m=trial.distance_m[drawn].round(3),
        error_db=error_db[drawn].round(2),
        sigma_db=sigma_db[drawn].round(2),
    )
    by_kind = {name: each.rmse_db for name, each in trials.items()}
    return {"cv_rmse_db": trial.rmse_db, "cv_rmse_by_kind_db": by_kind, "held_out": held_out}
