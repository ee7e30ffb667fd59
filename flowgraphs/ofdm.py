"""The OFDM packet modem: GNU Radio's own, with 48 BPSK carriers of 64, as in 802.11a.

It is 2.4 times as fast as GMSK and bears echoes, but needs a stronger signal. A packet's level is
the power of the equaliser's last channel estimate, so frames are padded to fill their last symbol.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, digital, fft, gr

from flowgraphs.streams import BYTE, LENGTH_TAG, SAMPLE, Composite

LEVEL_DBFS = -12.0
CREST_DB = 9.0
CHANNEL_TAPS = [1.0]

_CARRIERS, _USED_CARRIERS, _PREFIX = 64, 52, 16
_BYTES_PER_SYMBOL = 6
_HEADER_SYMBOLS = 3
_LEAD, _GAP = 64, 320
"""Silent samples before and after a burst, for the transmitter to settle and sync to reset."""
_BUFFER = 32_768
"""The buffer size, in samples: a block that works on whole bursts needs room for two."""
_SYMBOLS_TAG = "frame_length"
_MEMORY = 0.5
"""The weight of the past in the equaliser's channel estimate."""
NOISE_SHARE = _USED_CARRIERS / _CARRIERS * (1 - _MEMORY) / (1 + _MEMORY)


def burst_samples(frame_bytes: int) -> int:
    symbols = _HEADER_SYMBOLS + (len(pack(bytes(frame_bytes))) + 4) // _BYTES_PER_SYMBOL
    return _LEAD + symbols * (_CARRIERS + _PREFIX) + _GAP


def pack(frame: bytes) -> bytes:
    """Pad a frame to fill its last OFDM symbol. The last byte gives the padding's length."""
    padding = 1 + -(len(frame) + 1 + 4) % _BYTES_PER_SYMBOL
    return frame + bytes([padding] * padding)


class OfdmModulator(Composite):
    """Modulates a length-tagged stream of frames into length-tagged OFDM bursts."""

    def __init__(self) -> None:
        super().__init__(BYTE, SAMPLE)
        scale = blocks.multiply_const_cc(10 ** (LEVEL_DBFS / 20) / _USED_CARRIERS**0.5)
        joiner = blocks.tagged_stream_mux(SAMPLE, LENGTH_TAG)
        for block in (scale, joiner):
            block.set_min_output_buffer(_BUFFER)
        self.connect(self, _transmitter(), scale, (joiner, 1))
        for port, length in ((0, _LEAD), (2, _GAP)):
            tagger = blocks.stream_to_tagged_stream(SAMPLE, 1, length, LENGTH_TAG)
            self.connect(blocks.null_source(SAMPLE), tagger, (joiner, port))
        self.connect(joiner, self)


class OfdmDemodulator(Composite):
    """Demodulates samples, and calls `deliver` with each good frame and its power.

    The blocks are those of `ofdm_rx`, which keeps its channel estimate to itself and whose
    synchroniser ignores anything below 13 dB.
    """

    def __init__(self, deliver: Callable[[bytes, float], None]) -> None:
        super().__init__(SAMPLE)
        self._collector, self._sender = _Collector(deliver), _transmitter()
        splitter = digital.header_payload_demux(
            _HEADER_SYMBOLS, _CARRIERS, _PREFIX, _SYMBOLS_TAG, "", True
        )
        untagged, mixer = blocks.tag_gate(SAMPLE), blocks.multiply_cc()
        synchroniser = digital.ofdm_sync_sc_cfb(_CARRIERS, _PREFIX, False, 0.7)
        self.connect(self, untagged, synchroniser)
        self.connect(untagged, blocks.delay(SAMPLE, _CARRIERS + _PREFIX), mixer, splitter)
        self.connect(synchroniser, analog.frequency_modulator_fc(-2 / _CARRIERS), (mixer, 1))
        self.connect((synchroniser, 1), (splitter, 1))
        self._read_headers(splitter)
        self._read_payloads(splitter)

    def _read_headers(self, splitter: Any) -> None:
        carriers = self._sender.occupied_carriers
        layout = digital.packet_header_ofdm(
            carriers, 1, LENGTH_TAG, _SYMBOLS_TAG, "packet_num", 1, 1, True
        )
        parser = digital.packet_headerparser_b(layout.formatter())
        self.connect(
            (splitter, 0),
            fft.fft_vcc(_CARRIERS, True, (), True),
            digital.ofdm_chanest_vcvc(self._sender.sync_word1, self._sender.sync_word2, 1),
            self._equaliser(header=True),
            digital.ofdm_serializer_vcc(_CARRIERS, carriers, _SYMBOLS_TAG),
            digital.constellation_decoder_cb(digital.constellation_bpsk().base()),
            parser,
        )
        self.msg_connect(parser, "header_data", splitter, "header_data")

    def _read_payloads(self, splitter: Any) -> None:
        carriers = self._sender.occupied_carriers
        self.connect(
            (splitter, 1),
            fft.fft_vcc(_CARRIERS, True, (), True),
            self._equaliser(header=False),
            digital.ofdm_serializer_vcc(_CARRIERS, carriers, _SYMBOLS_TAG, LENGTH_TAG, 1),
            digital.constellation_decoder_cb(digital.constellation_bpsk().base()),
            blocks.repack_bits_bb(1, 8, LENGTH_TAG, True),
            digital.additive_scrambler_bb(0x8A, self._sender.scramble_seed, 7, 0, 8, LENGTH_TAG),
            digital.crc32_bb(True, LENGTH_TAG),
            self._collector,
        )

    def _equaliser(self, header: bool) -> Any:
        sender, bpsk = self._sender, digital.constellation_bpsk().base()
        carriers = sender.occupied_carriers, sender.pilot_carriers, sender.pilot_symbols
        rule = digital.ofdm_equalizer_simpledfe(_CARRIERS, bpsk, *carriers, not header, _MEMORY)
        return digital.ofdm_frame_equalizer_vcvc(rule.base(), _PREFIX, _SYMBOLS_TAG, True, header)


def _transmitter() -> Any:
    return digital.ofdm_tx(_CARRIERS, _PREFIX, LENGTH_TAG, scramble_bits=True)


class _Collector(gr.sync_block):
    def __init__(self, deliver: Callable[[bytes, float], None]) -> None:
        super().__init__("collector", [np.uint8], None)
        self._deliver = deliver
        self._bytes = b""
        self._lengths: list[int] = []
        self._powers: list[float] = []

    def work(self, inputs: Sequence[Any], _: Any) -> int:
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            if str(tag.key) == LENGTH_TAG:
                self._lengths.append(pmt.to_long(tag.value))
            elif str(tag.key) == "ofdm_sync_chan_taps":
                taps = np.array(pmt.c32vector_elements(tag.value))
                self._powers.append(float(np.sum(np.abs(taps) ** 2)) / _CARRIERS**2)
        self._bytes += inputs[0].tobytes()
        while self._lengths and len(self._bytes) >= self._lengths[0]:
            length = self._lengths.pop(0)
            padded, self._bytes = self._bytes[:length], self._bytes[length:]
            self._deliver(padded[: -padded[-1]], self._powers.pop(0))
        return len(inputs[0])


Modulator, Demodulator = OfdmModulator, OfdmDemodulator
