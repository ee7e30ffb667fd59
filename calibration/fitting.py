"""Fitting a link model: screen the rows, fit each kind of model, and choose by cross-validation."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from calibration import advice, priors, screening
from calibration.curves.delivery import delivery_from_threshold, fit_delivery
from calibration.curves.models import delivery_alone
from calibration.field import fit_field
from calibration.least_squares import fit_plain
from calibration.maps import fit_map
from calibration.mixed_model import MixedModel, fit_contrasts
from calibration.multipath import link_means
from calibration.observations import LinkObservations, pool_links
from calibration.predictive_variance import calibrate_variance
from calibration.replicates import group_replicates
from calibration.shadowing import Shadowing
from calibration.summary import plot_sample, summarise_trend
from calibration.terrain import with_terrain
from calibration.trend import TrendFit, fit_trend
from calibration.validation import Fitted, Fitter, HeldOutErrors, cross_validate, folds_of
from sitemodel.arrays import BoolArray, FloatArray
from sitemodel.errors import InputError, suggest
from sitemodel.links.field import Field
from sitemodel.links.model import LinkModel
from sitemodel.links.summary import FitSummary, HeldOut
from sitemodel.measurements import Measurements
from sitemodel.progress import stage
from sitemodel.site import Site
from sitemodel.threads import one_blas_thread

Kind = Literal["auto", "single", "map", "field"]

_PLACED_SHARE = 0.8
_FEWEST_FOR_AUTO = 12
_RMSE_RATIO = 0.99  # a richer model must bring the held-out error down to this share


@one_blas_thread()
def fit(
    measurements: Measurements,
    *,
    kind: Kind = "auto",
    plain: bool = False,
    site: Site | None = None,
    start: Field | None = None,
    intervals: bool = True,
) -> LinkModel:
    """Fit a link model of the given kind. Its warnings are in `model.fit`, for the caller to show.

    `start` is an earlier field of the same survey. The search begins from it, and nothing is
    cross-validated: that makes a refit of up to 600 links several times quicker. Without
    `intervals`, the delivery curve gets none, which saves its bootstrap.
    """
    _check_kind(kind, plain)
    rows = screening.keep(_on_site(measurements, site), screening.measured(measurements))
    if len(rows) and np.isnan(rows.distance_m).all() and kind == "auto" and not plain:
        return delivery_alone(rows)
    rows = screening.keep(rows, rows.distance_m > 0)
    if plain:
        return fit_plain(rows, site)
    short = screening.within_gps_error(rows)
    rows = screening.keep(rows, ~short)
    screening.require_enough(rows)
    return _full(rows, kind, site, start, int(short.sum()), intervals)


def _check_kind(kind: str, plain: bool) -> None:
    if kind not in get_args(Kind):
        raise InputError(f"There is no kind of model '{kind}'. {suggest(kind, get_args(Kind))}")
    if plain and kind not in ("auto", "single"):
        raise InputError(f"A plain fit is a single exponent, not a {kind}. Ask for only one.")


def _on_site(rows: Measurements, site: Site | None) -> Measurements:
    """The rows, with positions relative to the site's origin. Rows with no origin stay as given."""
    if site is None or site.origin is None:
        return rows
    return replace(rows.seen_from(site.origin), origin=site.origin)


def _full(
    rows: Measurements,
    kind: Kind,
    site: Site | None,
    start: Field | None,
    short_rows: int,
    intervals: bool,
) -> LinkModel:
    groups, conditions = group_replicates(rows), screening.conditions_of(rows)
    means = link_means(groups, site)
    observed = pool_links(groups, conditions)
    if means.groups is not groups:
        observed = replace(pool_links(means.groups, conditions), silent=observed.silent)
    mixed, spreads_known = fit_contrasts(MixedModel(priors.single(observed, conditions), observed))
    flat, observed = fit_trend(mixed), mixed.observed
    single, terrain, gaps = with_terrain(flat, mixed, site, validate=kind == "auto")
    spreads_db = (mixed if spreads_known else single.mixed).spreads_db
    fitters, shadowing = _fitters(single, spreads_db, means.repeatability_db, kind, site, start)
    folds = [] if start else folds_of(observed)
    chosen, model, errors = _chosen(fitters, observed, folds, kind)
    model = calibrate_variance(model, errors.get(chosen), observed.heard_links)
    if means.multipath_db is not None:
        model = model.with_multipath(means.multipath_db, means.channels)
    summary = replace(summarise_trend(rows, single, shadowing), kind=chosen)
    curve = fit_delivery(rows, groups, observed.silent, intervals=intervals)
    delivery, delivery_fit = curve or (delivery_from_threshold(single), None)
    warnings = (
        *advice.on_exponent(summary, conditions, site),
        *advice.on_survey(rows, single, short_rows),
        *advice.on_map(model),
        *gaps,
        *means.warnings,
    )
    summary = replace(_with_errors(summary, errors), terrain=terrain, warnings=warnings)
    return replace(model, fit=summary, delivery=delivery, delivery_fit=delivery_fit)


def _chosen(
    fitters: dict[str, Fitter], observed: LinkObservations, folds: list[BoolArray], kind: Kind
) -> tuple[str, Fitted, dict[str, HeldOutErrors]]:
    """The kind that is asked for or does best, its model, and the held-out errors of each kind."""
    errors: dict[str, HeldOutErrors] = {}
    with stage("cross-validating") as validating:
        for name in fitters if folds else ():
            errors[name] = cross_validate(fitters[name], observed, folds)
            validating.best = f"{_best(errors)}, {errors[_best(errors)].rmse_db:.1f} dB of error"
    chosen = _best(errors) if kind == "auto" else kind
    with stage(f"solving the {chosen} model"):
        return chosen, fitters[chosen](np.ones(len(observed), bool)), errors


def _fitters(
    single: TrendFit,
    spreads_db: FloatArray,
    repeatability_db: float,
    kind: Kind,
    site: Site | None,
    start: Field | None,
) -> tuple[dict[str, Fitter], Shadowing | None]:
    """A fitter for each model kind, simplest first, and the shadowing for confidence intervals."""
    fitters: dict[str, Fitter] = {"single": single.model}
    if not _is_mapped(single.observed, kind):
        return fitters, None
    covered = site is not None and site.land_cover is not None
    compare = kind == "auto" and single.observed.heard_links >= _FEWEST_FOR_AUTO
    base = single
    if compare or kind == "map" or (covered and kind == "field"):
        mapped = fit_map(single, site)
        fitters["map"], base = mapped.model, mapped if covered else single
    field = fit_field(base, spreads_db, repeatability_db, start)
    if compare or kind == "field":
        fitters["field"] = field.model
    return fitters, field.shadowing


def _is_mapped(observed: LinkObservations, kind: Kind) -> bool:
    mapped = observed.placed[~observed.lost].mean() >= _PLACED_SHARE
    if not mapped and kind in ("map", "field"):
        raise InputError(
            f"A {kind} needs the positions of both ends, and too many links have only a distance. "
            "Add positions, or fit the kind 'single'."
        )
    return bool(mapped)


def _best(errors: dict[str, HeldOutErrors]) -> str:
    best = "single"
    for name, held in errors.items():
        if held.rmse_db < _RMSE_RATIO * errors[best].rmse_db:
            best = name
    return best


def _with_errors(summary: FitSummary, errors: dict[str, HeldOutErrors]) -> FitSummary:
    if not errors:
        return summary
    held = errors[summary.kind]
    drawn, (error_db, sigma_db) = plot_sample(held.distance_m), held.errors()
    held_out = HeldOut(
        distance_m=held.distance_m[drawn].round(3),
        error_db=error_db[drawn].round(2),
        sigma_db=sigma_db[drawn].round(2),
    )
    by_kind = {name: each.rmse_db for name, each in errors.items()}
    return replace(summary, cv_rmse_db=held.rmse_db, cv_rmse_by_kind_db=by_kind, held_out=held_out)
