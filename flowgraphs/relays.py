"""Amplify-and-forward and decode-and-forward relays. The tuners do the frequency shift."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from gnuradio import blocks, filter

from flowgraphs.streams import SAMPLE, Composite

_SQUELCH = 2.0
"""The squelch threshold: the amplifier passes only power above this multiple of the noise."""
_AVERAGED = 256
_REMEMBERED_FRAMES = 1024


class Amplifier(Composite):
    """Amplify and forward: each burst, with its noise, leaves at the modem's own level.

    The gain is fed forward from the power around each sample, so it has no loop to settle. Between
    bursts the output is silent, which also limits the gain that the relay's own leakage can meet.
    """

    def __init__(self, modem: Any, noise: float) -> None:
        super().__init__(SAMPLE, SAMPLE)
        self.delay = (_AVERAGED + len(modem.CHANNEL_TAPS)) // 2
        channel = filter.fft_filter_ccf(1, modem.CHANNEL_TAPS)
        power = blocks.moving_average_ff(_AVERAGED, 1 / _AVERAGED, 1024)
        gain, product = blocks.divide_ff(), blocks.multiply_cc()
        self.connect(self, blocks.tag_gate(SAMPLE), channel, blocks.complex_to_mag_squared(), power)
        self.connect(power, blocks.threshold_ff(_SQUELCH * noise, _SQUELCH * noise), (gain, 0))
        never_zero = blocks.abs_ff(), blocks.add_const_ff(noise / 100)
        self.connect(power, *never_zero, blocks.transcendental("sqrt", "float"), (gain, 1))
        self.connect(gain, blocks.float_to_complex(), (product, 1))
        self.connect(channel, blocks.delay(SAMPLE, _AVERAGED // 2), product)
        self.connect(product, blocks.multiply_const_cc(10 ** (modem.LEVEL_DBFS / 20)), self)


class Repeater:
    """Decode and forward: stands between a demodulator and a modulator, and passes a frame once.

    With `quiet_s` it is half-duplex, and holds frames until none has come for that long.
    """

    def __init__(self, send: Callable[[bytes], object], quiet_s: float = 0.0) -> None:
        self._send, self._quiet_s = send, quiet_s
        self._seen: deque[bytes] = deque(maxlen=_REMEMBERED_FRAMES)
        self._held: deque[bytes] = deque()
        self._timer: threading.Timer | None = None

    def take(self, frame: bytes, _power: float) -> None:
        if frame in self._seen:  # its own echo, or the next relay's
            return
        self._seen.append(frame)
        self._held.append(frame)
        if not self._quiet_s:
            self._release()
            return
        self.cancel()
        self._timer = threading.Timer(self._quiet_s, self._release)
        self._timer.start()

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _release(self) -> None:
        while self._held:
            self._send(self._held.popleft())
