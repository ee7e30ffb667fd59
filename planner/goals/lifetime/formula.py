"""The radio formulas of the goal `lifetime`: packet reception rate, battery capacity, best power.

    PRR(P, d) = (1 − ½·exp(−ρ·P/d^α))^F          ρ = (c/4πf)² / (2·noise)
    buffer(P) = E·v / ((P + P_electronics)·F)    packets that a relay can forward

P is the transmit power, d the distance, α the path-loss exponent, F the bits in a packet, f the
frequency, c the speed of light, E the battery's energy and v the bit rate.

Departures (Guo, Huang, Lou and Liang): the printed received power divides by d² once too often.
Distances under 1 m count as 1 m.
"""

import math

import numpy as np

from sitemodel.arrays import FloatArray
from sitemodel.goal_settings import LifetimeSettings

_ROUNDED_SPEED_OF_LIGHT_M_S = 3e8  # the publication's figures need this rounding


def gain(radio: LifetimeSettings, distance_m: FloatArray) -> FloatArray:
    """Half the signal-to-noise ratio per watt sent, at each distance."""
    wavelength_m = _ROUNDED_SPEED_OF_LIGHT_M_S / radio.frequency_hz
    rho = (wavelength_m / (4 * math.pi)) ** 2 / (2 * radio.noise_w)
    return np.asarray(rho / np.maximum(distance_m, 1.0) ** radio.exponent)


def reception(
    radio: LifetimeSettings, power_w: FloatArray | float, distance_m: FloatArray
) -> FloatArray:
    return np.asarray((1 - 0.5 * np.exp(-power_w * gain(radio, distance_m))) ** radio.packet_bits)


def buffer(radio: LifetimeSettings, power_w: FloatArray) -> FloatArray:
    packet_j = (power_w + radio.electronics_w) * radio.packet_bits / radio.rate_bps
    return np.asarray(radio.battery_j / packet_j)


def optimal_power_w(radio: LifetimeSettings, distance_m: FloatArray) -> FloatArray:
    """The power, within the limits, at which a battery delivers the most packets.

    With g = `gain`, P the power and F the packet's bits, x = g·P solves x = ln(½·(1 + F·(x +
    g·P_electronics))). Newton's method from above finds the largest root. With very short packets
    there may be none, and the lowest power is then best.
    """
    g, bits = gain(radio, distance_m), radio.packet_bits
    x = 2 * np.log(2 + bits * (1 + g * radio.electronics_w))
    for _ in range(8):
        inner = 1 + bits * (x + g * radio.electronics_w)
        x = np.maximum(x - (x - np.log(inner / 2)) / np.maximum(1 - bits / inner, 1e-3), 0)
    root_w = np.clip(x / g, radio.min_power_w, radio.max_power_w)
    options_w = np.stack([root_w, np.full(len(g), radio.min_power_w)])
    delivered = reception(radio, options_w, distance_m) * buffer(radio, options_w)
    return np.asarray(np.where(delivered[1] > delivered[0] * (1 + 1e-9), options_w[1], root_w))
