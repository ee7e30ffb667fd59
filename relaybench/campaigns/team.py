"""The radios that work together in a campaign, and what the store records about them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from radios.radio import Settings
from radios.testbed import Rig
from radios.traffic.probes import PROBE_BYTES
from relaybench.campaigns.schedule import Stop, Walker
from relaybench.store.runs import RunHeader
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin

_SAME_CHANNEL_HZ = 1e5
_PICK = "Put that right in the testbed, or choose radios of one kind with --radio."


class Team:
    def __init__(self, rig: Rig, names: Sequence[str] = (), *, packets: int) -> None:
        """With no names, all the testbed's radios."""
        self.rig, self.packets = rig, packets
        self.names = list(names or rig.names)
        if len(self.names) < 2:
            raise InputError(f"{rig.testbed.path}: measuring a link takes two radios. Add another.")
        self.radios = dict(zip(self.names, rig.radios(*self.names), strict=True))
        self.descriptions = {name: radio.describe() for name, radio in self.radios.items()}
        self.settings = {name: radio.apply(Settings()) for name, radio in self.radios.items()}
        self._check_they_match()

    @property
    def simulated(self) -> bool:
        return any(description.simulated for description in self.descriptions.values())

    def at_own_heights(self, stop: Stop) -> Stop:
        """The stop with each antenna as high as the testbed says."""
        entries = self.rig.testbed.radios
        spots = {r: replace(s, height_m=entries[r].height_m) for r, s in stop.spots.items()}
        return Stop(spots, stop.pairs)

    def seconds_for(self, stops: Iterable[Stop], walker: Walker) -> float:
        """An estimate of the walking and the measuring. The walker follows the stops."""
        started_s = walker.seconds
        for stop in stops:
            walker.visit(stop)
            walker.seconds += sum(self._round_s(name) for name in stop.spots)
        return walker.seconds - started_s

    def header(
        self, kind: str, site: str, origin: Origin | None, seed: int, job: Mapping[str, Any]
    ) -> RunHeader:
        """`job` is what the campaign itself could not resume without."""
        settings = {name: asdict(each) for name, each in self.settings.items()}
        radios = {
            name: asdict(description) | {"settings": settings[name]}
            for name, description in self.descriptions.items()
        }
        fixed = {
            "seed": seed,
            "packets": self.packets,
            "origin": origin and [origin.lat, origin.lon],
            "radios": settings,
            "height_m": {name: self.rig.testbed.radios[name].height_m for name in self.names},
            "simulated": self.simulated,
            "medium": asdict(self.rig.testbed.medium) if self.simulated else None,
        }
        return RunHeader(
            kind=kind,
            site=site,
            seed=seed,
            simulated=self.simulated,
            origin=origin,
            radios=radios,
            job={**job, **fixed},
        )

    def _round_s(self, sender: str) -> float:
        radio = self.descriptions[sender]
        return self.packets * 2 * 8 * PROBE_BYTES / radio.rate_bps  # as much again for framing

    def _check_they_match(self) -> None:
        """Radios that cannot hear each other would record every packet as lost on the path."""
        first = self.names[0]
        for name in self.names[1:]:
            both = f"{self.rig.testbed.path}: radios '{first}' and '{name}'"
            a, b = self.descriptions[first], self.descriptions[name]
            if a.simulated != b.simulated:
                raise InputError(f"{both}: one is simulated and one is real. {_PICK}")
            if a.unit != b.unit:
                raise InputError(f"{both} read levels in {a.unit} and {b.unit}. {_PICK}")
            a_hz, b_hz = self.settings[first].frequency_hz, self.settings[name].frequency_hz
            if a_hz and b_hz and abs(a_hz - b_hz) > _SAME_CHANNEL_HZ:
                raise InputError(f"{both} are on {a_hz / 1e6:g} and {b_hz / 1e6:g} MHz. {_PICK}")
