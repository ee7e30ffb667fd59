"""The site's `[battery]` table, which serves a plan of any goal."""

from dataclasses import dataclass

from sitemodel.quantities import Count, Positive, Probability


@dataclass(frozen=True, kw_only=True)
class Battery:
    """A relay's battery and what drains it. The currents are the whole node's, host included."""

    capacity_mah: Positive
    listen_ma: Positive
    sleep_ma: Positive
    transmit_ma: Positive
    awake: Probability = 1.0
    """The share of its idle time that a relay listens. One that never sleeps has 1."""
    period_s: Positive = 60.0
    """Each user sends one packet in this time."""
    packet_bytes: Count = 50
    """On the air, headers included."""
    rate_bps: Positive = 250e3
