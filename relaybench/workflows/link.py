"""`link`: one link, measured once or over and over."""

import itertools
from collections.abc import Generator
from dataclasses import dataclass

from radios.radio import Radio
from radios.testbed import Testbed
from radios.tokens import token_for
from radios.traffic.rounds import run_round
from relaybench.workflows.inputs import File, load_testbed
from sitemodel.errors import InputError
from sitemodel.quantities import DeliveryKind, LevelUnit
from sitemodel.readings import Outcome

_WATCH_PERIOD_S = 0.25


@dataclass(frozen=True, kw_only=True)
class LinkTest:
    """The result of a link test in one direction. Levels are in `unit`, or None if unknown."""

    tx: str
    rx: str
    sent: int
    """The packets that left the sender while the listener listened."""
    received: int
    busy: int
    """Packets that were never sent, because the channel was busy."""
    not_measured: int
    """Packets that were sent while a radio was out of action."""
    delivery_kind: DeliveryKind
    level: float | None
    """The median received level."""
    level_range: tuple[float, float] | None
    unit: LevelUnit
    last_hop: bool
    """The packets may have come through another node, whose level this then is."""
    saturated: int
    """How many readings were at the receiver's upper limit: their true level may be higher."""
    simulated: bool

    @property
    def delivery(self) -> float | None:
        return self.received / self.sent if self.sent else None


def link(
    tx: str,
    rx: str,
    testbed: Testbed | File = "testbed.toml",
    *,
    packets: int = 100,
    simulate: bool = False,
    seed: int = 0,
) -> LinkTest:
    """Send numbered packets from one radio to another, and count and measure those that arrive."""
    with load_testbed(testbed).open(simulate=simulate) as rig:
        sender, listener = rig.radios(tx, rx)
        return _measure(sender, listener, packets, token_for("link", seed))


def watch_link(
    tx: str,
    rx: str,
    testbed: Testbed | File = "testbed.toml",
    *,
    packets: int = 10,
    simulate: bool = False,
    seed: int = 0,
) -> Generator[LinkTest]:
    """Yield short link tests without end, at most four a second. Closing it frees the radios."""
    with load_testbed(testbed).open(simulate=simulate) as rig:
        sender, listener = rig.radios(tx, rx)
        for number in itertools.count():
            due_s = rig.clock.now_s() + _WATCH_PERIOD_S
            yield _measure(sender, listener, packets, token_for("watch", seed, number))
            rig.clock.sleep(max(0.0, due_s - rig.clock.now_s()))


def _measure(sender: Radio, listener: Radio, packets: int, token: int) -> LinkTest:
    if packets < 1:
        raise InputError(f"a link test needs at least one packet, not {packets}.")
    (result,) = run_round(sender, [listener], packets, token)
    levels = result.levels
    return LinkTest(
        tx=result.tx,
        rx=result.rx,
        sent=result.sent,
        received=result.received,
        busy=result.count(Outcome.BUSY),
        not_measured=result.count(Outcome.NOT_MEASURED),
        delivery_kind=result.delivery_kind,
        level=result.median_level,
        level_range=(float(levels.min()), float(levels.max())) if len(levels) else None,
        unit=result.unit,
        last_hop=result.last_hop,
        saturated=int(result.readings["saturated"].sum()),
        simulated=sender.describe().simulated or listener.describe().simulated,
    )
