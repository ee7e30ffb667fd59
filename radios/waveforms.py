"""IQ samples of one packet, as it was sent and as it arrived."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from radios.capabilities import can
from radios.radio import Radio
from radios.traffic.forwarding import relaying

Samples = NDArray[np.complex64]

MARGIN_SAMPLES = 500
"""Kept before and after a burst."""
_PAYLOAD = bytes(range(200))
_LAG = 4
_TRIES = 3
_ABOVE_NOISE = 6.0
"""A match is this many times the median one, which noise alone does not reach."""


@dataclass(frozen=True, eq=False)
class Waveform:
    samples: Samples
    """Full scale is 1."""
    sample_rate_hz: float
    frequency_hz: float
    hardware: str
    simulated: bool


@runtime_checkable
class Records(Protocol):
    """A radio that gives up its samples."""

    def last_sent(self) -> Waveform: ...

    def recording(self, during: Callable[[], object]) -> Waveform:
        """What it receives while `during` sends a packet, and for a little longer."""


def capture(route: Sequence[Radio]) -> tuple[Waveform, Waveform] | None:
    """One packet at both ends of a route, lined up. None if the radios cannot record."""
    sender, receiver = route[0], route[-1]
    if not (can(sender, Records) and can(receiver, Records)):
        return None
    with relaying(route):
        for _ in range(_TRIES):  # a busy host may send after the recording has ended
            heard = receiver.recording(lambda: route[0].send(_PAYLOAD))
            sent = sender.last_sent()
            if (start := _start_of(sent.samples, heard.samples)) is not None:
                break
    start = start or 0
    window = heard.samples[max(0, start - MARGIN_SAMPLES) :][
        : len(sent.samples) + 2 * MARGIN_SAMPLES
    ]
    return replace(sent, samples=np.pad(sent.samples, MARGIN_SAMPLES)), replace(
        heard, samples=window
    )


def _start_of(burst: Samples, recording: Samples) -> int | None:
    """Correlates changes of phase, which a carrier offset leaves alone. None if it is not there."""
    from scipy.signal import correlate

    if len(recording) < len(burst):
        return 0
    wanted, found = (np.sign(x[_LAG:] * x[:-_LAG].conj()) for x in (burst, recording))
    match = np.abs(correlate(found, wanted - wanted.mean(), "valid", "fft"))
    return int(match.argmax()) if match.max() > _ABOVE_NOISE * np.median(match) else None
