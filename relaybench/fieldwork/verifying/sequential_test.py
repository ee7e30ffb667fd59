"""Sequential testing of a plan's links: more packets are sent until each verdict is certain."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from radios.tokens import token_for
from radios.traffic.rounds import LinkResult, attempt_round
from relaybench.fieldwork.campaign import Campaign
from relaybench.fieldwork.itinerary import Stop
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.store.runs import Run
from relaybench.verification.directions import correction_db, is_sure
from sitemodel.plan import Plan
from sitemodel.verification import Direction

_FIRST_BATCH = 25


class SequentialTest(Campaign):
    """A campaign whose rounds double their packets until a link's verdict is certain.

    The group's count of packets is the limit. Spots must be labelled with the plan's node ids.
    """

    def __init__(
        self,
        plan: Plan,
        installed: Mapping[str, str],
        group: RadioGroup,
        mover: Mover,
        run: Run,
        purpose: str,
    ) -> None:
        super().__init__(group, mover, run, purpose)
        self._nodes, self._installed = {node.id: node for node in plan.nodes}, installed
        self._min_delivery = plan.min_delivery
        self.power_dbm = {n.id: n.tx_power_dbm for n in plan.nodes if n.tx_power_dbm is not None}
        self._thresholds = {frozenset((k.tx, k.rx)): k.threshold for k in plan.links}

    def run_round(
        self, stop: Stop, sender: str, listeners: Sequence[str], token: int
    ) -> list[LinkResult]:
        radios, budget = self._group.radios, self._group.packets
        results: dict[str, LinkResult] = {}
        spent = 0
        while listeners and spent < budget:
            batch = min(max(spent, _FIRST_BATCH), budget - spent)
            hearing = [radios[name] for name in listeners]
            for more in attempt_round(radios[sender], hearing, batch, token_for(token, spent)):
                results[more.rx] = _joined(results[more.rx], more) if spent else more
            listeners = [name for name in listeners if not self._is_sure(stop, results[name])]
            spent += batch
        return list(results.values())

    def _is_sure(self, stop: Stop, result: LinkResult) -> bool:
        ends = frozenset(stop.spots[radio].label for radio in (result.tx, result.rx))
        levels = result.levels + self._correction_db(stop, result)
        way = Direction(
            sent=result.sent, received=result.received, delivery_kind=result.delivery_kind
        )
        sure = is_sure(way, levels, self._thresholds[ends], self._min_delivery)
        return sure or result.failure is not None

    def _correction_db(self, stop: Stop, result: LinkResult) -> float:
        total_db = 0.0
        for radio in (result.tx, result.rx):
            node = self._nodes[stop.spots[radio].label]
            installed = self._installed.get(node.id) == radio
            total_db += float(correction_db(node.gain_db, stop.spots[radio].gain_db, installed))
            sent_dbm = self._group.settings[radio].power_dbm if radio == result.tx else None
            if sent_dbm is not None:
                total_db += float(correction_db(node.tx_power_dbm, sent_dbm, installed))
        return total_db


def _joined(first: LinkResult, second: LinkResult) -> LinkResult:
    return replace(
        second,
        readings=np.concatenate([first.readings, second.readings]),
        duplicates=first.duplicates + second.duplicates,
        strangers=first.strangers + second.strangers,
    )
