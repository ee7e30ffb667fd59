"""A fitted model's summary, as text and as JSON."""

from dataclasses import asdict
from typing import Any

from relaybench.files.schema import plain
from sitemodel.curves.satisfaction import LogisticCurve, PowerLawCurve
from sitemodel.links.exponent import map_of
from sitemodel.links.model import LinkModel
from sitemodel.links.summary import CurveFit, FitSummary

_FIGURES = (
    *("exponent", "exponent_interval", "sigma_db", "cv_rmse_db", "cv_rmse_by_kind_db"),
    *("links", "links_lost"),
)
_DISK = "users within {1:.1f} m, relays within {0:.1f} m"


def fit_facts(model: LinkModel) -> dict[str, str | None]:
    """The fit's summary as labels and their text, or None where a label does not apply."""
    used: Any = model.fit or model.satisfaction_fit or model.delivery_fit
    skipped = f", {used.rows_skipped:,} skipped" if used.rows_skipped else ""
    return {
        "model": _kind(model) + (" (simulated)" if model.simulated else ""),
        "rows": f"{used.rows_used:,} used{skipped}",
        **(_path_loss_facts(model, model.fit) if model.fit else {}),
        "land cover": ", ".join(f"{name}: {n:.2f}" for name, n in _by_class(model).items()) or None,
        "terrain": _terrain(model),
        "delivery": _delivery(model),
        "satisfaction": satisfaction_text(model),
        "disk": model.radii_m and _DISK.format(*model.radii_m),
    }


def fit_as_json(model: LinkModel) -> dict[str, Any]:
    summary, unit = model.fit, model.conditions.unit.lower()
    used: Any = summary or model.satisfaction_fit or model.delivery_fit
    found = {
        "kind": _kind(model),
        **{name: getattr(summary, name, None) for name in _FIGURES},
        "rssi_at_1m_dbm": None,
        f"rssi_at_1m_{unit}": summary and summary.level_at_1m,
        "rssi_at_1m_interval": summary and summary.level_at_1m_interval,
        "tx_power_dbm": model.conditions.power_dbm,
        "rows_used": used.rows_used,
        "rows_skipped": used.rows_skipped,
        "simulated": model.simulated,
        "land_cover_exponents": _by_class(model) or None,
        "diffraction_weight": term.weight if (term := model.diffraction) else None,
        "delivery": None,
        "satisfaction": None,
        "warnings": summary.warnings if summary else (),
    }
    if model.delivery:
        curve = asdict(model.delivery)
        midpoint = {"midpoint_dbm": None, f"midpoint_{unit}": curve.pop("midpoint")}
        found["delivery"] = midpoint | curve
    if model.satisfaction and (fit := model.satisfaction_fit):
        errors = {"intervals": fit.intervals, "rmse": fit.rmse}
        found["satisfaction"] = plain(model.satisfaction) | errors
    return found


def _kind(model: LinkModel) -> str:
    return str(vars(model)["kind"])


def _path_loss_facts(model: LinkModel, fit: FitSummary) -> dict[str, str | None]:
    conditions, (low, high) = model.conditions, fit.level_at_1m_interval
    at_1m = f"{fit.level_at_1m:.1f} {conditions.unit} ({low:.1f} to {high:.1f})"
    if conditions.power_dbm is not None:
        at_1m += f", when sent at {conditions.power_dbm:g} dBm"
    by_kind = ", ".join(f"{kind} {rmse:.2f}" for kind, rmse in fit.cv_rmse_by_kind_db.items())
    held_out = "not measured: there were too few links, or the scout fitted them as it went"
    if fit.cv_rmse_db is not None:
        held_out = f"{fit.cv_rmse_db:.2f} dB" + (f" ({by_kind})" if "," in by_kind else "")
    return {
        "links": f"{fit.links:,}" + (f", {fit.links_lost:,} never heard" if fit.links_lost else ""),
        "exponent": "{:.2f} (95 %: {:.2f} to {:.2f})".format(fit.exponent, *fit.exponent_interval),
        "level at 1 m": at_1m,
        "about the line": f"{fit.sigma_db:.1f} dB",
        "held-out error": held_out,
    }


def _by_class(model: LinkModel) -> dict[str, float]:
    trend = map_of(model)
    if trend is None or trend.zones is None or trend.zones.names is None:
        return {}
    exponents = trend.weights[1] + trend.weights[2 : 2 + len(trend.zones.names)]
    return dict(zip(trend.zones.names.tolist(), exponents.tolist(), strict=True))


def _terrain(model: LinkModel) -> str | None:
    if term := model.diffraction:
        return f"{term.weight:.2f} × the diffraction loss over {term.elevation.source}"
    found = model.fit and model.fit.terrain
    return f"left out: {found.left_out}" if found else None


def _delivery(model: LinkModel) -> str | None:
    if (curve := model.delivery) is None:
        return None
    unit, bounds = model.conditions.unit, _interval(model.delivery_fit, "midpoint")
    text = f"half at {curve.midpoint:.1f} {unit}{bounds}, 90 % at {curve.level_for(0.9):.1f} {unit}"
    return text + (f", of at most {curve.ceiling:.0%}" if curve.ceiling < 0.98 else "")


def satisfaction_text(model: LinkModel) -> str | None:
    curve, fit = model.satisfaction, model.satisfaction_fit
    if curve is None or fit is None:
        return None
    unit = "m" if curve.against == "distance" else model.conditions.unit
    shape = f"a monotone curve of {curve.against}"
    if isinstance(curve, PowerLawCurve):
        shape = f"100·(1 − (d/ds)^n), ds = {curve.radius_m:.1f} m{_interval(fit, 'radius_m')}"
        shape += f", n = {curve.power:.1f}{_interval(fit, 'power')}"
    elif isinstance(curve, LogisticCurve):
        shape = f"a logistic, half of {curve.ceiling:.0f} at {curve.midpoint:.1f} {unit}"
        shape += _interval(fit, "midpoint")
    return f"{shape}; error {fit.rmse:.1f} points"


def _interval(fit: CurveFit | None, name: str) -> str:
    return " ({:.1f} to {:.1f})".format(*fit.intervals[name]) if fit else ""
