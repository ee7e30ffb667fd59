"""What a scout may spend, in links or in minutes, and which links to spend the next of it on."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from planner.acquisition.places import MeasurementPlaces, Pair
from relaybench.fieldwork.itinerary import Stop, Walker, schedule
from relaybench.fieldwork.radio_group import RadioGroup
from sitemodel.errors import InputError
from sitemodel.geometry.spot import Spot

_BATCHES = 20
"""About how often the scout stops to think, on a budget of links."""
_FEWEST_IN_A_BATCH = 3
_ANCHORS_TRIED = 6
_LONGEST_ROUND = 10
_POOR_PAY = 0.25
"""As a share of the round's best rate. It is low because coming back later would cost more."""


@dataclass(frozen=True)
class Budget:
    links: int | None = None
    minutes: float | None = None

    def __post_init__(self) -> None:
        if (self.links is None) == (self.minutes is None):
            raise InputError("scout needs a budget: give either --links N or --minutes M.")
        if not (self.links or self.minutes or 0) > 0:
            raise InputError("the budget is nothing. Give --links or --minutes above 0.")


class Spending:
    """What has been spent, and where that has left the radios."""

    def __init__(
        self, budget: Budget, places: MeasurementPlaces, group: RadioGroup, walker: Walker
    ) -> None:
        self._budget, self._places, self._group, self._walker = budget, places, group, walker
        self._number = {spot: number for number, spot in enumerate(places.spots)}
        self.tried: set[Pair] = set()
        self._pace = 1.0

    @property
    def minutes(self) -> float:
        return self._walker.seconds * self._pace / 60

    @property
    def links_left(self) -> float:
        """Under a limit of minutes, at the pace so far."""
        if self._budget.links:
            return self._budget.links - len(self.tried)
        if not self.minutes:
            return math.inf
        return len(self.tried) * ((self._budget.minutes or 0) / self.minutes - 1)

    @property
    def left(self) -> str:
        if self._budget.links:
            return f"{self._budget.links - len(self.tried)} links"
        return f"{max((self._budget.minutes or 0) - self.minutes, 0):.0f} min"

    def really_spent(self, seconds: float) -> None:
        """Correct the estimate, and scale later ones by the same factor."""
        self._pace = max(seconds, 1.0) / self._walker.seconds

    def next_batch(self, worth: Mapping[Pair, float]) -> list[Pair]:
        """Those worth most; under a limit of minutes, those worth most for their walk."""
        open_pairs = {pair: value for pair, value in worth.items() if pair not in self.tried}
        if links := self._budget.links:
            size = min(max(links // _BATCHES, _FEWEST_IN_A_BATCH), links - len(self.tried))
            return sorted(open_pairs, key=lambda pair: -open_pairs[pair])[:size]
        return self._best_walk(open_pairs)

    def stops_for(self, batch: Sequence[Pair]) -> list[Stop]:
        """Book a batch as spent. Under a limit of minutes, any spare pairs at a stop are free."""
        stops = []
        for stop in self._stops(batch, self._walker) if self._budget.links else self._walk(batch):
            self._group.seconds_for([stop], self._walker)
            self.tried.update(self._pair(stop.spots, radios) for radios in stop.pairs)
            stops.append(stop)
        return stops

    def _walk(self, batch: Sequence[Pair]) -> Iterator[Stop]:
        for pair in batch:
            if pair not in self.tried:
                (stop,) = self._stops([pair], self._walker)
                yield self._with_standing(stop, self._walker)

    def _with_standing(self, stop: Stop, walker: Walker) -> Stop:
        """The stop, joined by the radios that stand elsewhere, with all their untried pairs."""
        elsewhere = {r: s for r, s in walker.standing.items() if s not in stop.spots.values()}
        spots = {r: s for r, s in elsewhere.items() if r not in stop.spots} | dict(stop.spots)
        pairs = [p for p in combinations(spots, 2) if self._pair(spots, p) not in self.tried]
        return Stop(spots, tuple(pairs))

    def _best_walk(self, worth: dict[Pair, float]) -> list[Pair]:
        """One radio stands while the other goes round: the round that is worth most a minute."""
        stars: dict[int, dict[Pair, float]] = defaultdict(dict)
        for pair, value in worth.items():
            for anchor in pair:
                stars[anchor][pair] = value
        standing = {self._number[spot] for spot in self._walker.standing.values()}
        richest = sorted(stars, key=lambda anchor: -sum(stars[anchor].values()))[:_ANCHORS_TRIED]
        rounds = [self._round(stars[a]) for a in stars if a in standing or a in richest]
        return max(rounds, default=(0.0, []))[1]

    def _round(self, worth: dict[Pair, float]) -> tuple[float, list[Pair]]:
        """Its worth per second, and its pairs in order. It ends where going on would pay poorly."""
        limit_s = (self._budget.minutes or 0) * 60 / self._pace
        walker, left = self._walker.copy(), dict(worth)
        walked: list[Pair] = []
        rates: list[float] = []
        while left and len(walked) < _LONGEST_ROUND:
            costs_s = {pair: self._seconds(pair, walker.copy()) for pair in left}
            if not (fitting := [p for p in left if walker.seconds + costs_s[p] <= limit_s]):
                break
            pair = max(fitting, key=lambda each: left[each] / costs_s[each])
            if left.pop(pair) / costs_s[pair] < _POOR_PAY * max(rates, default=0.0):
                break
            self._seconds(pair, walker)
            walked.append(pair)
            rates.append(
                sum(map(worth.__getitem__, walked)) / (walker.seconds - self._walker.seconds)
            )
        return max(rates, default=0.0), walked

    def _seconds(self, pair: Pair, walker: Walker) -> float:
        stops = [self._with_standing(stop, walker) for stop in self._stops([pair], walker)]
        return self._group.seconds_for(stops, walker)

    def _stops(self, pairs: Sequence[Pair], walker: Walker) -> list[Stop]:
        spots = self._places.spots
        return schedule([(spots[a], spots[b]) for a, b in pairs], self._group.names, walker)

    def _pair(self, spots: Mapping[str, Spot], radios: tuple[str, str]) -> Pair:
        first, second = sorted(self._number[spots[radio]] for radio in radios)
        return first, second
