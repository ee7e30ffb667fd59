"""The power meter: mean |x|² over the whole sampled band, in windows of 128 samples.

0 dBFS is a tone that just fills the converter. A reading is the median of blocks of 1,024 samples,
so that a neighbour's Wi-Fi bursts do not count.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from flowgraphs.streams import SAMPLE, Composite

_WINDOW = 128
_WINDOWS_PER_BLOCK = 8
_QUIETEST = 1e-10
"""The lowest power reported: about the quantisation noise of 16-bit samples."""
READING_SAMPLES = 32 * _WINDOWS_PER_BLOCK * _WINDOW


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, _QUIETEST))


class PowerMeter(Composite):
    """Measures its input's power. Calls `on_overflow` if UHD's time stamps show lost samples."""

    def __init__(self, rate_hz: float, on_overflow: Callable[[], None] = lambda: None) -> None:
        super().__init__(SAMPLE)
        self.log = _Log(rate_hz, on_overflow)
        self.connect(self, blocks.complex_to_mag_squared(), blocks.integrate_ff(_WINDOW), self.log)


class _Log(gr.sync_block):
    def __init__(self, rate_hz: float, on_overflow: Callable[[], None]) -> None:
        super().__init__("power log", [np.float32], None)
        self._window_s, self._on_overflow = _WINDOW / rate_hz, on_overflow
        self._recent: deque[float] = deque(maxlen=READING_SAMPLES // _WINDOW)
        self._start_s: float | None = None
        self.samples = 0
        self.fed_at_s = time.monotonic()

    @property
    def time_s(self) -> float:
        """The radio's own clock at the newest sample."""
        return (self._start_s or 0.0) + self.samples / _WINDOW * self._window_s

    def power(self) -> float:
        """Return the median power of the blocks in the newest `READING_SAMPLES` samples."""
        windows = np.array(self._recent.copy()) / _WINDOW
        reading = np.median(windows.reshape(-1, _WINDOWS_PER_BLOCK).mean(axis=1))
        return max(float(reading), _QUIETEST)

    def work(self, inputs: Sequence[Any], _: Any) -> int:
        for tag in self.get_tags_in_window(0, 0, len(inputs[0]), pmt.intern("rx_time")):
            start_s = sum(pmt.to_python(tag.value)) - tag.offset * self._window_s
            # Retuning stamps the stream too, but leaves no hole in it.
            if self._start_s is not None and start_s - self._start_s > 1.5 * self._window_s:
                self._on_overflow()
            self._start_s = start_s
        self._recent.extend(inputs[0].tolist())
        self.samples += len(inputs[0]) * _WINDOW
        self.fed_at_s = time.monotonic()
        return len(inputs[0])
