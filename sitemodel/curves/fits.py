"""How sure a fitted curve is, and what it came from."""

from dataclasses import dataclass

from sitemodel.arrays import FloatArray


@dataclass(frozen=True, kw_only=True, eq=False)
class CurveFit:
    sources: tuple[str, ...]
    simulated: bool
    rows_used: int
    rows_skipped: int
    rmse: float
    """In the curve's own unit."""
    intervals: dict[str, tuple[float, float]]
    """95 %, for each of the curve's parameters."""
    x: FloatArray
    low: FloatArray
    high: FloatArray
    """With `low`, the curve's 95 % band at each `x`."""
    measured_x: FloatArray
    measured_y: FloatArray
    """The readings, or a sample of them, to draw."""
