"""How many days each relay's battery lasts, from its currents and the traffic on its routes."""

from collections import Counter
from dataclasses import dataclass

from sitemodel.errors import InputError
from sitemodel.plan import Plan
from sitemodel.site import Battery


@dataclass(frozen=True, kw_only=True)
class BatteryLife:
    """How many days one relay runs on its battery, and the load and current that this rests on."""

    node: str
    packets: float
    """The packets that the relay forwards in each period."""
    mean_ma: float
    days: float


def battery_lives(plan: Plan, battery: Battery | None) -> list[BatteryLife]:
    """Estimate each relay's battery life, shortest first. Bases are taken to have mains power."""
    if battery is None:
        raise InputError(
            "Days need a battery. Add a [battery] table to the site, with capacity_mah, "
            "listen_ma, sleep_ma and transmit_ma."
        )
    traffic = _packets_per_period(plan)
    nodes = plan.with_role("relay", "access_point")
    lives = [_life(node.id, traffic.get(node.id, 0), battery) for node in nodes]
    return sorted(lives, key=lambda life: life.days)


def _packets_per_period(plan: Plan) -> dict[str, float]:
    """Count each relay's packets. Every sensor sends one, or with no sensors every relay does."""
    if plan.periods:
        sent: Counter[str] = Counter()
        for turn in plan.schedule:
            sent[turn.relay] += turn.periods
        return {relay: packets / plan.periods for relay, packets in sent.items()}
    routes, senders = plan.routes(), plan.with_role("sensor") or plan.with_role("relay")
    return dict(Counter(name for node in senders for name in routes[node.id]))


def _life(node: str, packets: float, battery: Battery) -> BatteryLife:
    sending = packets * 8 * battery.packet_bytes / battery.rate_bps / battery.period_s
    if 2 * sending > 1:
        raise InputError(
            f"'{node}' cannot receive and resend {packets:,.0f} packets in {battery.period_s:g} s. "
            "Raise period_s or rate_bps in the site's [battery]."
        )
    idle_ma = battery.awake * battery.listen_ma + (1 - battery.awake) * battery.sleep_ma
    mean_ma = sending * (battery.transmit_ma + battery.listen_ma) + (1 - 2 * sending) * idle_ma
    days = battery.capacity_mah / mean_ma / 24
    return BatteryLife(node=node, packets=packets, mean_ma=mean_ma, days=days)
