"""What a fit found and what it rests on. It is stored with the model, for people to read."""

from collections.abc import Callable
from dataclasses import dataclass, field

from sitemodel.arrays import FloatArray

Curve = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, kw_only=True, eq=False)
class HeldOut:
    """Cross-validation errors, measured less predicted, of the heard links or a sample of them."""

    distance_m: FloatArray
    error_db: FloatArray
    sigma_db: FloatArray


@dataclass(frozen=True, kw_only=True)
class TerrainFit:
    """Whether a fit used the site's elevation. If so, the model has a diffraction term."""

    left_out: str | None = None
    """Why the model has no diffraction term."""
    held_out_gain: float | None = None
    """The diffraction term's gain in log-likelihood per link, on held-out blocks of ground."""


@dataclass(frozen=True, kw_only=True, eq=False)
class FitSummary:
    """A summary of a fit. The exponent and level at 1 m are a single-exponent law's, for any kind.

    Intervals are 95 %. `distance_m` and `level` are the links to plot, with NaN for those not
    heard.
    """

    kind: str
    sources: tuple[str, ...]
    simulated: bool
    rows_used: int
    rows_skipped: int
    links: int
    exponent: float
    exponent_interval: tuple[float, float]
    level_at_1m: float
    level_at_1m_interval: tuple[float, float]
    sigma_db: float
    cv_rmse_db: float | None
    """The error on held-out links; None if there were too few to hold any out."""
    distance_m: FloatArray
    level: FloatArray
    cv_rmse_by_kind_db: dict[str, float] = field(default_factory=dict)
    """The held-out error of each kind of model that was compared."""
    links_lost: int = 0
    """How many of the `links` were never heard."""
    held_out: HeldOut | None = None
    terrain: TerrainFit | None = None
    """Whether the fit used the site's elevation, and why not; None if the site has none."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveFit:
    """The error, uncertainty and data of a fitted delivery or satisfaction curve.

    `rmse` is in the curve's own unit. `intervals` holds a 95 % interval for each parameter, and
    `low` and `high` are the 95 % band at each `x`. `measured_x` and `measured_y` are points to
    plot.
    """

    sources: tuple[str, ...]
    simulated: bool
    rows_used: int
    rows_skipped: int
    rmse: float
    intervals: dict[str, tuple[float, float]]
    x: FloatArray
    low: FloatArray
    high: FloatArray
    measured_x: FloatArray
    measured_y: FloatArray
