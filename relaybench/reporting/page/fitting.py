"""The section on the fitted model."""

from relaybench.reporting.page.blocks import Block, Facts, Section
from relaybench.reporting.subject import Subject
from relaybench.reporting.wording import counted, figure
from sitemodel.links.model import LinkModel
from sitemodel.links.summary import FitSummary


def fit_section(subject: Subject) -> Section | None:
    if not subject.model or not (fit := subject.model.fit):
        return None
    blocks: list[Block] = [Facts(_facts(subject.model, fit))]
    return Section("The fit", blocks)


def _facts(model: LinkModel, fit: FitSummary) -> dict[str, object]:
    held, unit = model.conditions, model.conditions.unit
    skipped = f"; {fit.rows_skipped:,} skipped" * bool(fit.rows_skipped)
    heights = held.heights_m and " to ".join(dict.fromkeys(f"{m:g}" for m in held.heights_m))
    return {
        "Kind of model": fit.kind,
        "Data": f"{counted(fit.rows_used, 'row')} on {counted(fit.links, 'link')}{skipped}",
        "Path-loss exponent": _within(fit.exponent, fit.exponent_interval, "", ".2f"),
        "Level at 1 m": _within(fit.level_at_1m, fit.level_at_1m_interval, unit, ".1f"),
        "Scatter about that trend": figure(fit.sigma_db, "dB"),
        "Error on held-out links": "too few links to hold any out"
        if fit.cv_rmse_db is None
        else figure(fit.cv_rmse_db, "dB"),
        "90 % of packets arrive at": model.delivery and figure(model.delivery.level_for(0.9), unit),
        "Surveyed at a power of": None if held.power_dbm is None else figure(held.power_dbm, "dBm"),
        "Frequency": held.frequency_hz and f"{held.frequency_hz / 1e6:g} MHz",
        "Antenna heights": heights and f"{heights} m",
    }


def _within(value: float, interval: tuple[float, float], unit: str, spec: str) -> str:
    low, high = (figure(end, spec=spec) for end in interval)
    return f"{figure(value, unit, spec)} (95 %: {low} to {high})"
