"""What a fit found and what it rests on. It is kept with the model, for people to read."""

from dataclasses import dataclass, field

from sitemodel.arrays import FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class HeldOut:
    """Links that were heard (or a sample), each predicted by a fit that had not seen it."""

    distance_m: FloatArray
    error_db: FloatArray
    """Measured less predicted."""
    sigma_db: FloatArray


@dataclass(frozen=True, kw_only=True)
class TerrainFit:
    """What became of the site's elevation. The weight, if kept, is in the model's own terms."""

    left_out: str | None = None
    """Why the model has no diffraction term."""
    held_out_gain: float | None = None
    """What the term added to the log-likelihood of a link, on held-out blocks of ground."""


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
    cv_rmse_by_kind_db: dict[str, float] = field(default_factory=dict)
    """The comparison by which `auto` chose."""
    links_lost: int = 0
    """Those among `links` on which nothing arrived."""
    held_out: HeldOut | None = None
    terrain: TerrainFit | None = None
    """None if the fit had no elevation."""
    warnings: tuple[str, ...] = ()
