"""What a fit found and what it rests on. It is kept with the model, for people to read."""

from dataclasses import dataclass

from sitemodel.arrays import FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class FitSummary:
    """The figures are those of the single-exponent trend, whatever the model's kind."""

    kind: str
    sources: tuple[str, ...]
    simulated: bool
    rows_used: int
    rows_skipped: int
    links: int
    exponent: float
    exponent_interval: tuple[float, float]
    """95 %, as is the interval below."""
    level_at_1m: float
    level_at_1m_interval: tuple[float, float]
    sigma_db: float
    cv_rmse_db: float | None
    """The error on held-out links; None if there were too few to hold any out."""
    distance_m: FloatArray
    level: FloatArray
    """With `distance_m`, the links fitted (or a sample of them), to draw. NaN: never heard."""
    warnings: tuple[str, ...] = ()
