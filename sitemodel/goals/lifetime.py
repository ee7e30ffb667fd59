"""The site's `[lifetime]` table."""

from dataclasses import dataclass

from sitemodel.quantities import Count, Exponent, Frequency, NonNegative, Positive


@dataclass(frozen=True, kw_only=True)
class LifetimeSettings:
    user_power_w: Positive = 0.01
    electronics_w: Positive = 0.0253
    battery_j: Positive = 5e-5
    packet_bits: Count = 80
    rate_bps: Positive = 11e6
    noise_w: Positive = 2.15e-10
    frequency_hz: Frequency = 2.4e9
    exponent: Exponent = 2.0
    min_power_w: NonNegative = 0.0
    max_power_w: Positive | None = None
    """The highest transmit power of a relay, as `min_power_w` is the lowest."""
    starts: Count | None = None
    """The number of starts of the published search. By default 10, and fewer on a large site."""
