"""IQ samples of one packet, as it was sent and as it arrived."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from radios.radio import Radio, can
from radios.traffic.forwarding import relaying

Samples = NDArray[np.complex64]

MARGIN_SAMPLES = 500
"""The samples that are kept before and after a burst."""
_PAYLOAD = bytes(range(200))
_LAG = 4
_TRIES = 3
_ABOVE_NOISE = 6.0
"""A correlation peak counts if it is this many times the median, which noise does not reach."""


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
    """A radio that can report the IQ samples that it sends and receives."""

    def last_sent(self) -> Waveform: ...

    def recording(self, during: Callable[[], object]) -> Waveform:
        """Record the received samples while `during` sends a packet, and for a little longer."""


def capture(route: Sequence[Radio]) -> tuple[Waveform, Waveform] | None:
    """Record one packet at both ends of a route, aligned in time. None if either cannot record."""
    sender, receiver = route[0], route[-1]
    if not (can(sender, Records) and can(receiver, Records)):
        return None
    with relaying(route):
        for _ in range(_TRIES):  # a busy host may send after the recording has ended
            heard = receiver.recording(lambda: route[0].send(_PAYLOAD))
            sent = sender.last_sent()
            if (start := _start_of(sent.samples, heard.samples)) is not None:
                break
    first = max(0, (start or 0) - MARGIN_SAMPLES)
    sent = replace(sent, samples=np.pad(sent.samples, MARGIN_SAMPLES))
    return sent, replace(heard, samples=heard.samples[first : first + len(sent.samples)])


def _start_of(burst: Samples, recording: Samples) -> int | None:
    """Find a burst's start in a recording by differential correlation, immune to carrier offset."""
    from scipy.signal import correlate

    if len(recording) < len(burst):
        return 0
    wanted, found = (np.sign(x[_LAG:] * x[:-_LAG].conj()) for x in (burst, recording))
    match = np.abs(correlate(found, wanted - wanted.mean(), "valid", "fft"))
    return int(match.argmax()) if match.max() > _ABOVE_NOISE * np.median(match) else None
