"""Finding, adding and renewing the diffraction term of any model."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from sitemodel.links.exponent import LogDistance
from sitemodel.links.field import Field
from sitemodel.links.known import KnownLinks
from sitemodel.links.model import LinkModel
from sitemodel.links.terms import Diffraction
from sitemodel.quantities import USUAL_FREQUENCY_HZ
from sitemodel.terrain.elevation import Elevation

Trend = TypeVar("Trend", bound=LogDistance)


def trend_of(model: LinkModel | None) -> LogDistance | None:
    if isinstance(model, KnownLinks):
        return trend_of(model.model)
    if isinstance(model, Field):
        return model.trend
    return model if isinstance(model, LogDistance) else None


def diffraction_of(model: LinkModel | None) -> Diffraction | None:
    trend = trend_of(model)
    return next((t for t in trend.terms if isinstance(t, Diffraction)), None) if trend else None


def over(model: LinkModel, elevation: Elevation | None) -> LinkModel:
    """The model on this ground. A fitted weight carries over; a written model's is 1."""
    if elevation is None:
        return model
    if isinstance(model, KnownLinks):
        return replace(model, model=over(model.model, elevation))
    if isinstance(model, Field):
        return replace(model, trend=_renewed(model.trend, elevation))
    if not isinstance(model, LogDistance):
        return model
    if model.fit or diffraction_of(model):
        return _renewed(model, elevation)
    frequency_hz = model.conditions.frequency_hz or USUAL_FREQUENCY_HZ
    guess = Diffraction(weights=np.ones(1), frequency_hz=frequency_hz, elevation=elevation)
    return replace(model, terms=(*model.terms, guess), covariance=np.pad(model.covariance, (0, 1)))


def _renewed(trend: Trend, elevation: Elevation) -> Trend:
    terms = (
        replace(t, elevation=elevation) if isinstance(t, Diffraction) else t for t in trend.terms
    )
    return replace(trend, terms=tuple(terms))
