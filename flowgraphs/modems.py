"""The modems, by the names that a testbed gives them, and what they have in common.

Each is a module with a `Modulator`, a `Demodulator`, `pack` and `burst_samples`; the `LEVEL_DBFS`
at which it sends and the `CREST_DB` of its peaks above that; its `CHANNEL_TAPS`; and the
`NOISE_SHARE` of the floor that a packet's power includes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flowgraphs import gmsk, ofdm
from flowgraphs.meter import decibels
from flowgraphs.streams import Samples, as_text, frame_source, output_of

MODEMS: dict[str, Any] = {"gmsk": gmsk, "ofdm": ofdm}
_CLIPPING_DBFS = -2.0


def modulate(modem: Any, frames: Sequence[bytes]) -> Samples:
    return output_of(frame_source([modem.pack(frame) for frame in frames]), modem.Modulator())


def probe_signal(modem: Any) -> Samples:
    """Return a test burst with the modem's spectrum, mirrored so that it cannot be decoded."""
    return np.conj(modulate(modem, [bytes(range(256))]))


def report(modem: Any, frame: bytes, power: float, noise: float) -> dict[str, Any]:
    """Describe a received frame for the controller, with the noise subtracted from its level."""
    # Nothing decodes below 3 dB. A floor that says otherwise was taken while someone was sending.
    level_dbfs = decibels(power - min(modem.NOISE_SHARE * noise, power / 3))
    clipped = decibels(power) + modem.CREST_DB >= _CLIPPING_DBFS
    return {"frame": frame.hex(), "level_dbfs": round(level_dbfs, 2), "clipped": clipped}


class ModemHost:
    """Base of the real and the simulated radios' workers: answers requests about a modem."""

    def describe(self, modem: str, longest_bytes: int) -> dict[str, Any]:
        """Return a modem's transmit level, and a burst's sample count for each frame length."""
        lengths = [MODEMS[modem].burst_samples(size) for size in range(longest_bytes + 1)]
        return {"level_dbfs": MODEMS[modem].LEVEL_DBFS, "burst_samples": lengths}

    def waveform(self, modem: str, frame: str) -> str:
        return as_text(modulate(MODEMS[modem], [bytes.fromhex(frame)]))

    def stop(self) -> None:
        """Called before the process ends."""
