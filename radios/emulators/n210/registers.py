"""The FPGA registers that the host writes, and the frequencies, gains and rates they imply."""

import math
from collections import defaultdict
from typing import NamedTuple

from radios.drivers.usrp.options import MASTER_CLOCK_HZ

TIME_HIGH, TIME_LOW = 10, 11
RX_COMMAND, RX_RUN, RX_STREAM_ID, RX_PACKET_SAMPLES, RX_CLEAR = 32, 34, 37, 39, 40
TX_CLEAR, TX_REPORT_ID = 144, 146

_SPI_SELECT, _SPI_DATA = 21, 22
_RX_SYNTHESISER, _TX_SYNTHESISER = 16, 128
_RX_DSP, _TX_DSP = 48, 160  # each: shift, scale, rate
_PINS_RECEIVING, _PINS_SENDING = 185, 186


class Chain(NamedTuple):
    """The settings of the receive chain or of the transmit chain."""

    frequency_hz: float
    gain_db: float
    divisor: int
    """The master clock's rate divided by the sample rate."""
    digital_gain: float


class FpgaRegisters:
    def __init__(self) -> None:
        self.words: defaultdict[int, int] = defaultdict(int)
        self._synthesisers: defaultdict[int, list[int]] = defaultdict(lambda: [0] * 8)

    def write(self, index: int, value: int) -> None:
        self.words[index] = value
        if index == _SPI_DATA:
            self._synthesisers[self.words[_SPI_SELECT] & 0xFFFFFF][value & 7] = value

    @property
    def receiver(self) -> Chain:
        frequency_hz = self._oscillator_hz(_RX_SYNTHESISER) - self._shift_hz(_RX_DSP)
        return Chain(frequency_hz, _gain_db(self.words[_PINS_RECEIVING]), *self._dsp(_RX_DSP, 4))

    @property
    def transmitter(self) -> Chain:
        frequency_hz = self._oscillator_hz(_TX_SYNTHESISER) + self._shift_hz(_TX_DSP)
        gain_db = _gain_db(self.words[_PINS_SENDING] >> 16)
        return Chain(frequency_hz, gain_db, *self._dsp(_TX_DSP, 3))

    @property
    def antenna(self) -> str:
        return "RX2" if self.words[_PINS_RECEIVING] >> 14 & 1 else "TX/RX"

    def _oscillator_hz(self, chip: int) -> float:
        """Return the frequency of an ADF4351 synthesiser, with divided feedback as UHD sets it."""
        words = self._synthesisers[chip]
        ratio = (words[0] >> 15 & 0xFFFF) + (words[0] >> 3 & 0xFFF) / (words[1] >> 3 & 0xFFF or 1)
        divisor = (words[2] >> 14 & 0x3FF or 1) << (words[2] >> 24 & 1)
        return ratio * MASTER_CLOCK_HZ * (1 + (words[2] >> 25 & 1)) / divisor

    def _shift_hz(self, dsp: int) -> float:
        return ((self.words[dsp] + 2**31) % 2**32 - 2**31) * MASTER_CLOCK_HZ / 2**32

    def _dsp(self, dsp: int, stages: int) -> tuple[int, float]:
        """Return a DSP chain's rate divisor and gain: CIC growth, bit shift and host scaling."""
        scale, rate = self.words[dsp + 1], self.words[dsp + 2]
        cic = rate & 0xFF or 1
        growth = cic**stages
        gain = 1.65 * scale * growth / 2 ** (17 + math.ceil(math.log2(growth)))
        return cic << (rate >> 8 & 1) + (rate >> 9 & 1), gain


def _gain_db(pins: int) -> float:
    return (pins >> 8 & 0x3F) / 2
