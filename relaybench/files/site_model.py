"""A site's `[model]` and `[satisfaction]` tables."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le

from relaybench.files.schema import parse
from sitemodel.curves.satisfaction import TableCurve
from sitemodel.errors import InputError
from sitemodel.geometry.area import Area
from sitemodel.geometry.cells import CellMap
from sitemodel.links.disk import Disk
from sitemodel.links.exponent import ExponentMap, SingleExponent
from sitemodel.links.model import Conditions, LinkModel
from sitemodel.links.published import PublishedMap
from sitemodel.quantities import (
    Exponent,
    Level,
    NonNegative,
    Positive,
    Spread,
    free_space_loss_at_1m_db,
)
from sitemodel.site import StatedBudget

_REFERENCE_POWER_DBM = 20.0
_KEYS_OF_KIND = {
    "disk": ("service_radius_m", "link_radius_m"),
    "exponent": ("exponent", "loss_at_1m_db", "shadowing_db"),
    "map": ("exponents", "law", "loss_at_1m_db", "shadowing_db"),
}
"""The keys that belong to each kind of model. The first of each is required."""

_Points = Annotated[float, Ge(0), Le(100)]


@dataclass(frozen=True, kw_only=True)
class _ModelTable(StatedBudget):
    kind: Literal["disk", "exponent", "map"] | None = None
    service_radius_m: Positive | None = None
    link_radius_m: Positive | None = None
    exponent: Exponent | None = None
    exponents: list[list[Exponent]] | None = None
    law: Literal["mean", "published"] = "mean"
    loss_at_1m_db: Positive | None = None
    shadowing_db: Spread = 4.0


@dataclass(frozen=True, kw_only=True)
class _SatisfactionTable:
    curve_m: list[tuple[NonNegative, _Points]] | None = None
    curve_dbm: list[tuple[Level, _Points]] | None = None


def read_model_table(
    data: dict[str, Any], area: Area, where: str
) -> tuple[LinkModel | None, StatedBudget]:
    table = parse(_ModelTable, data, where)
    _check_keys(table.kind, data, where)
    budget = {field.name: getattr(table, field.name) for field in fields(StatedBudget)}
    return _written_model(table, area, where), StatedBudget(**budget)


def read_satisfaction_table(data: dict[str, Any], where: str) -> TableCurve | None:
    table = parse(_SatisfactionTable, data, where)
    if table.curve_m and table.curve_dbm:
        raise InputError(f"{where}: give curve_m or curve_dbm, not both.")
    if not (pairs := table.curve_m or table.curve_dbm):
        return None
    x, points = np.array(sorted(pairs, key=lambda pair: pair[0])).T
    return TableCurve(against="distance" if table.curve_m else "level", x=x, points=points)


def _check_keys(kind: str | None, data: dict[str, Any], where: str) -> None:
    own = _KEYS_OF_KIND.get(kind or "", ())
    for other, keys in _KEYS_OF_KIND.items():
        for key in keys:
            if key in data and key not in own:
                raise InputError(
                    f"{where}: '{key}' needs kind = \"{other}\". Set it, or remove it."
                )
    if own and own[0] not in data:
        raise InputError(f"{where}: kind = \"{kind}\" needs '{own[0]}'. Add it.")


def _written_model(table: _ModelTable, area: Area, where: str) -> LinkModel | None:
    if radius_m := table.service_radius_m:
        return Disk(service_radius_m=radius_m, link_radius_m=table.link_radius_m or 2 * radius_m)
    loss_db = table.loss_at_1m_db or free_space_loss_at_1m_db(table.frequency_hz)
    law: dict[str, Any] = {
        "level_at_1m": _REFERENCE_POWER_DBM - loss_db,
        "shadowing_db": table.shadowing_db,
        "conditions": Conditions(power_dbm=_REFERENCE_POWER_DBM, frequency_hz=table.frequency_hz),
    }
    if table.exponent:
        return SingleExponent(exponent=table.exponent, **law)
    if table.exponents is None:
        return None
    if len({len(row) for row in table.exponents}) != 1 or not table.exponents[0]:
        raise InputError(f"{where}: every row of 'exponents' needs the same number of cells.")
    kind = PublishedMap if table.law == "published" else ExponentMap
    return kind(exponents=CellMap(area.bounds, np.array(table.exponents)), **law)
