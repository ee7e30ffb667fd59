"""Diagnosing the faults that lower links' levels, by comparing their posterior odds.

In the baseline hypothesis each link is independently healthy or obstructed, and the whole model has
an unknown offset, usually small. A fault at a node must explain all that node's links better than
the baseline does. The likeliest such fault is accepted and its links are set aside, until none is
likelier than the baseline. Then the offset is judged, and last each remaining link.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, softmax

from relaybench.verification.deviation import Powers
from relaybench.verification.diagnosis import priors
from relaybench.verification.diagnosis.likelihood import BOTH, FORWARD, REVERSE, likelihoods
from relaybench.verification.diagnosis.priors import LOSSES_DB, OFFSETS_DB
from relaybench.verification.directions import level_verdict
from sitemodel.arrays import FloatArray
from sitemodel.verification import Cause, Diagnosis, VerifiedLink

_OFF_DB = 5.0
_LEAST_ODDS = 0.25
"""The least odds at which a node is blamed when several of its links are weak.

They are below even because inspecting an antenna costs far less than moving a relay.
"""

_logsumexp = np.logaddexp.reduce


class _Suspect(NamedTuple):
    cause: Cause
    node: str
    links: list[int]
    log_odds: FloatArray
    """The log odds of this fault against the baseline, for each offset of the model."""
    loss_db: FloatArray | None


def level_faults(
    links: Sequence[VerifiedLink], powers: Powers, troubled: Set[str]
) -> Iterator[Diagnosis]:
    """Yield the faults that best explain the links' levels, with faults of nodes first.

    `troubled` are the nodes that an earlier repair rerouted, which are more suspect.
    """
    search = _FaultSearch(links, powers, troubled)
    yield from search.node_faults()
    yield from search.obstructions()
    yield from search.model_off()
    yield from search.thin_margins()


class _FaultSearch:
    """The state of a greedy diagnosis: the links still unexplained, and the offset's posterior."""

    def __init__(self, links: Sequence[VerifiedLink], powers: Powers, troubled: Set[str]) -> None:
        self._links = links
        healthy, self._faulty = likelihoods(links, powers)
        self._weak = [
            any(level_verdict(way, link.threshold) != "pass" for way in link.ways) for link in links
        ]
        self._obstructed = self._faulty[:, :, BOTH] + np.log(priors.OBSTRUCTED * priors.LOSS)
        self._healthy = healthy + np.log(1 - priors.OBSTRUCTED)
        self._baseline = np.logaddexp(self._healthy, _logsumexp(self._obstructed, axis=2))
        self._offset = log_softmax(np.log(priors.OFFSET) + self._baseline.sum(axis=0))
        """The log of each offset's chance, given the faults accepted so far."""
        self._open = np.ones(len(links), bool)
        self._touching: dict[str, list[int]] = defaultdict(list)
        for index, link in enumerate(links):
            self._touching[link.tx].append(index)
            self._touching[link.rx].append(index)
        self._priors = priors.of_nodes({n: len(own) for n, own in self._touching.items()}, troubled)
        self._suspects = {node: self._suspects_at(node) for node in self._touching}

    def node_faults(self) -> Iterator[Diagnosis]:
        while suspects := [each for own in self._suspects.values() for each in own]:
            odds = self._log_odds(suspects)
            named = np.where(
                odds > [self._least_log_odds(each) for each in suspects], odds, -np.inf
            )
            if np.isneginf(named.max()):
                return
            best = suspects[int(named.argmax())]
            rivals = [not set(best.links).isdisjoint(each.links) for each in suspects]
            confidence = np.exp(named.max() - np.logaddexp(0, _logsumexp(odds[rivals])))
            self._offset = log_softmax(self._offset + best.log_odds)
            loss_db = None if best.loss_db is None else np.exp(self._offset) @ best.loss_db
            yield (found := self._explain(best.cause, confidence, best.links, loss_db, best.node))
            for name in {end for ends in found.links for end in ends}:
                self._suspects[name] = self._suspects_at(name)

    def obstructions(self) -> Iterator[Diagnosis]:
        for index in self._open_links():
            weights = self._offset - self._baseline[index]
            by_loss = _logsumexp(self._obstructed[index] + weights[:, None], axis=0)
            if (chance := np.exp(_logsumexp(by_loss))) > 0.5:
                confidence, loss_db = chance * self._ends_sound(index), softmax(by_loss) @ LOSSES_DB
                yield self._explain("obstructed path", confidence, [index], loss_db)

    def model_off(self) -> Iterator[Diagnosis]:
        """Diagnose an offset of the whole model. With no predicted levels its size is unknown."""
        levels = any(link.predicted is not None for link in self._links)
        chances = np.exp(self._offset) * ((np.abs(OFFSETS_DB) if levels else -OFFSETS_DB) > _OFF_DB)
        links = [i for i in self._open_links() if levels or self._weak[i]]
        if chances.sum() > 0.5 and links:
            loss_db = -np.average(OFFSETS_DB, weights=chances) if levels else None
            yield self._explain("model off", chances.sum(), links, loss_db)

    def thin_margins(self) -> Iterator[Diagnosis]:
        """Diagnose a thin margin on each remaining weak link, which model error can explain."""
        for index in self._open_links():
            if self._weak[index]:
                chance = np.exp(self._offset + self._healthy[index] - self._baseline[index]).sum()
                yield self._explain("thin margin", chance * self._ends_sound(index), [index], None)

    def _open_links(self) -> list[int]:
        """The indices of the links that no diagnosis explains yet."""
        return [int(index) for index in np.flatnonzero(self._open)]

    def _explain(
        self,
        cause: Cause,
        confidence: float,
        indices: list[int],
        loss_db: float | None,
        node: str | None = None,
    ) -> Diagnosis:
        self._open[indices] = False
        return Diagnosis(
            cause=cause,
            confidence=round(float(confidence), 3),
            node=node,
            links=tuple((self._links[index].tx, self._links[index].rx) for index in indices),
            loss_db=round(float(loss_db), 1) if loss_db is not None else None,
        )

    def _log_odds(self, suspects: Sequence[_Suspect]) -> FloatArray:
        return np.asarray(_logsumexp(self._offset + [each.log_odds for each in suspects], axis=1))

    def _least_log_odds(self, suspect: _Suspect) -> float:
        short = sum(self._weak[index] for index in suspect.links)
        return float(np.log(_LEAST_ODDS)) if short > 1 else 0.0

    def _ends_sound(self, index: int) -> float:
        """The chance that neither end of the link is at fault."""
        link = self._links[index]
        rivals = [*self._suspects[link.tx], *self._suspects[link.rx]]
        return float(1 / (1 + np.exp(self._log_odds(rivals)).sum()))

    def _suspects_at(self, node: str) -> list[_Suspect]:
        own = [index for index in self._touching[node] if self._open[index]]
        if not own:
            return []
        sends = np.array([self._links[index].tx == node for index in own])
        baseline, prior = self._baseline[own].sum(axis=0), self._priors[node]
        directions: dict[Cause, object] = {
            "weak antenna": BOTH,
            "weak transmitter": np.where(sends, FORWARD, REVERSE),
            "weak receiver": np.where(sends, REVERSE, FORWARD),
        }
        suspects = []
        for cause, way in directions.items():
            by_loss = self._faulty[own, :, np.array(way)].sum(axis=0) + np.log(priors.LOSS)
            log_odds = _logsumexp(by_loss, axis=1) + np.log(prior[cause]) - baseline
            suspects.append(_Suspect(cause, node, own, log_odds, softmax(by_loss, 1) @ LOSSES_DB))
        if not any(self._links[index].received for index in self._touching[node]):
            log_odds = np.log(prior["dead node"]) - baseline
            suspects.append(_Suspect("dead node", node, own, log_odds, None))
        return suspects
