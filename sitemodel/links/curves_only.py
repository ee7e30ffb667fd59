"""A model of only delivery or satisfaction curves, for data with no positions or distances."""

from dataclasses import dataclass
from typing import Literal, NoReturn

from sitemodel.errors import InputError
from sitemodel.links.model import LinkModel


@dataclass(frozen=True, kw_only=True, eq=False)
class CurvesOnly(LinkModel):
    kind: Literal["curves"] = "curves"

    def _refuse(self, *arguments: object, **named: object) -> NoReturn:
        raise InputError(
            "This model holds only curves: its measurements had neither positions nor distances. "
            "Fit it again together with measurements that have them."
        )

    level = predict = range_m = sample = _refuse
