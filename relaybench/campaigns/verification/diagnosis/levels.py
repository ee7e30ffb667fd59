"""The faults that take level from links, found by comparing their posterior odds.

The baseline is that each link is, on its own, either healthy or obstructed. A fault of a node must
explain all that node's links better than this. First the offset of the whole model is estimated,
allowing for one faulty node. Then the likeliest fault of a node is accepted and its links are set
aside, until none is likelier than the baseline. What remains is judged link by link.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from relaybench.campaigns.verification.deviation import Powers
from relaybench.campaigns.verification.diagnosis.likelihood import (
    BOTH,
    FORWARD,
    LOG_LOSS_PRIOR,
    LOSSES_DB,
    OFFSETS_DB,
    REVERSE,
    likelihoods,
)
from sitemodel.arrays import FloatArray
from sitemodel.verification import Cause, Diagnosis, VerifiedLink

# The chances before anything is measured: for each link, each node and the whole deployment.
_OBSTRUCTED = 0.03
_OF_A_NODE: dict[Cause, float] = {
    "dead node": 0.006,
    "weak antenna": 0.006,
    "weak transmitter": 0.003,
    "weak receiver": 0.001,
}
_MODEL_OFF = 0.05
_TWICE_IN_TROUBLE = 30
"""How much likelier a fault is at a node that an earlier repair had to give another path."""
_USUAL_OFFSET_DB = 1.8
_OFF_DB = 5.0

_total = np.logaddexp.reduce


class _Suspect(NamedTuple):
    cause: Cause
    node: str
    links: list[int]
    log_odds: FloatArray
    """Against the baseline, by offset and loss."""


def level_faults(
    links: Sequence[VerifiedLink], powers: Powers, troubled: Set[str]
) -> Iterator[Diagnosis]:
    case = _Case(links, powers, troubled)
    chances = case.offset_chances()
    is_off = np.abs(OFFSETS_DB) > _OFF_DB
    model_off = chances[is_off].sum() > 0.5
    offset = int(np.argmax(chances * (is_off == model_off)))
    yield from case.node_faults(offset)
    yield from case.obstructions(offset)
    if model_off:
        offset_db = np.average(OFFSETS_DB, weights=chances * is_off)
        yield case.explain("model off", chances[is_off].sum(), case.open_links(), -offset_db)
    yield from case.bad_luck(offset)


class _Case:
    def __init__(self, links: Sequence[VerifiedLink], powers: Powers, troubled: Set[str]) -> None:
        self._troubled = troubled
        self._links, self._table = links, likelihoods(links, powers)
        self._obstructed = self._table.faulty[:, :, BOTH] + np.log(_OBSTRUCTED) + LOG_LOSS_PRIOR
        healthy = self._table.healthy + np.log(1 - _OBSTRUCTED)
        self._baseline = np.logaddexp(healthy, _total(self._obstructed, axis=2))
        self._open = np.ones(len(links), bool)
        self._touching: dict[str, list[int]] = defaultdict(list)
        for index, link in enumerate(links):
            self._touching[link.tx].append(index)
            self._touching[link.rx].append(index)
        self._suspects = {node: self._suspects_at(node) for node in self._touching}

    def open_links(self) -> list[int]:
        """Those that nothing explains yet."""
        return [int(index) for index in np.flatnonzero(self._open)]

    def offset_chances(self) -> FloatArray:
        usual = softmax(-0.5 * (OFFSETS_DB / _USUAL_OFFSET_DB) ** 2)
        prior = (1 - _MODEL_OFF) * usual + _MODEL_OFF / len(OFFSETS_DB)
        odds = [_total(each.log_odds, axis=1) for each in self._all_suspects()]
        with_a_fault = np.logaddexp(0, _total(odds, axis=0))
        return np.asarray(softmax(np.log(prior) + self._baseline.sum(axis=0) + with_a_fault))

    def node_faults(self, offset: int) -> Iterator[Diagnosis]:
        while suspects := self._all_suspects():
            odds = np.array([_total(each.log_odds[offset]) for each in suspects])
            best = suspects[int(odds.argmax())]
            if odds.max() <= 0:
                return
            rivals = [not set(best.links).isdisjoint(each.links) for each in suspects]
            confidence = np.exp(odds.max() - np.logaddexp(0, _total(odds[rivals])))
            loss_db = None if best.cause == "dead node" else _mean_loss_db(best.log_odds[offset])
            yield (found := self.explain(best.cause, confidence, best.links, loss_db, best.node))
            for name in {end for ends in found.links for end in ends}:
                self._suspects[name] = self._suspects_at(name)

    def obstructions(self, offset: int) -> Iterator[Diagnosis]:
        for index in self.open_links():
            obstructed = self._obstructed[index, offset]
            if _total(obstructed) > self._baseline[index, offset] + np.log(0.5):
                confidence = self._share(index, offset, _total(obstructed))
                yield self.explain(
                    "obstructed path", confidence, [index], _mean_loss_db(obstructed)
                )

    def bad_luck(self, offset: int) -> Iterator[Diagnosis]:
        """The links that fall short by no more than the model allows."""
        for index in self.open_links():
            if self._links[index].verdict != "pass":
                confidence = self._share(index, offset, self._table.healthy[index, offset])
                yield self.explain("thin margin", confidence, [index], None)

    def explain(
        self,
        cause: Cause,
        confidence: float,
        indices: list[int],
        loss_db: float | None,
        node: str | None = None,
    ) -> Diagnosis:
        ends = tuple((self._links[index].tx, self._links[index].rx) for index in indices)
        self._open[indices] = False
        return Diagnosis(
            cause=cause,
            confidence=round(float(confidence), 3),
            node=node,
            links=ends,
            loss_db=None if loss_db is None else round(float(loss_db), 1),
        )

    def _share(self, index: int, offset: int, log_weight: float) -> float:
        """Of a link's own explanation, beside those that blame one of its ends."""
        link = self._links[index]
        rivals = (*self._suspects[link.tx], *self._suspects[link.rx])
        against = _total([0.0, *(_total(each.log_odds[offset]) for each in rivals)])
        return min(float(np.exp(log_weight - self._baseline[index, offset] - against)), 1.0)

    def _all_suspects(self) -> list[_Suspect]:
        return [each for suspects in self._suspects.values() for each in suspects]

    def _suspects_at(self, node: str) -> list[_Suspect]:
        own = [index for index in self._touching[node] if self._open[index]]
        if not own:
            return []
        sends = np.array([self._links[index].tx == node for index in own])
        faulty, prior = self._table.faulty, LOG_LOSS_PRIOR
        heard = any(self._links[index].received for index in self._touching[node])
        logs: dict[Cause, FloatArray] = {
            "dead node": np.array(-np.inf if heard else 0.0),
            "weak antenna": faulty[own, :, BOTH].sum(0) + prior,
            "weak transmitter": faulty[own, :, np.where(sends, FORWARD, REVERSE)].sum(0) + prior,
            "weak receiver": faulty[own, :, np.where(sends, REVERSE, FORWARD)].sum(0) + prior,
        }
        baseline = self._baseline[own].sum(axis=0)[:, None]
        record = _TWICE_IN_TROUBLE if node in self._troubled else 1
        return [
            _Suspect(cause, node, own, log + np.log(record * _OF_A_NODE[cause]) - baseline)
            for cause, log in logs.items()
        ]


def _mean_loss_db(log_weights: FloatArray) -> float:
    return float(softmax(log_weights) @ LOSSES_DB)
