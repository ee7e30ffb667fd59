"""The GMSK packet modem: 4 samples a bit, BT 0.5.

On the air: preamble, GNU Radio's default header (64-bit access code, the length twice), the frame
and its CRC-32, whitened, and a tail that flushes the filters. Stock blocks can read all of it.

The receiver departs from `gmsk_demod`. It filters the channel before the discriminator, and has no
timing loop, which wanders in the noise between bursts and then misses a first packet. Two N210s
drift by a hundredth of a bit over a frame, so it slices all four sample phases and lets the CRC
choose. Each bit then also keeps its place among the samples, which gives the packet's level.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, filter, gr

from flowgraphs.streams import BYTE, LENGTH_TAG, SAMPLE, Composite, run

SAMPLES_PER_BIT = 4
LEVEL_DBFS = -6.0
CREST_DB = 0.0
NOISE_SHARE = 1.0
CHANNEL_TAPS = filter.firdes.low_pass(1.0, SAMPLES_PER_BIT, 0.63, 0.4)

_ACCESS_CODE = f"{0xACDDA4E2F28C20FC:064b}"
_WRONG_BITS = 6
_PREAMBLE = bytes.fromhex("cc9a66b34cd96533cca6599c")
"""The preamble. It is irregular because stock timing loops cannot lock to alternating bits."""
_TAIL = bytes.fromhex("cccc")
_WHITENING = (0x8A, 0x7F, 7)  # mask, seed and length of the shift register
_LONGEST_BYTES = 512
_LENGTH_BITS = 32


def burst_samples(frame_bytes: int) -> int:
    header_bytes = (len(_ACCESS_CODE) + _LENGTH_BITS) // 8
    return 8 * SAMPLES_PER_BIT * (len(_PREAMBLE) + header_bytes + frame_bytes + 4 + len(_TAIL))


def pack(frame: bytes) -> bytes:
    """Return the bytes to give the modulator for this frame. GMSK needs no padding."""
    return frame


class GmskModulator(Composite):
    """Modulates a length-tagged stream of frames into length-tagged GMSK bursts."""

    def __init__(self) -> None:
        super().__init__(BYTE, SAMPLE)
        whitener, joiner = _whitener(), blocks.tagged_stream_mux(BYTE, LENGTH_TAG)
        header = digital.header_format_default(_ACCESS_CODE, _WRONG_BITS)
        self.connect(self, digital.crc32_bb(False, LENGTH_TAG), whitener, (joiner, 2))
        self.connect(whitener, digital.protocol_formatter_bb(header, LENGTH_TAG), (joiner, 1))
        for port, constant in ((0, _PREAMBLE), (3, _TAIL)):
            tagger = blocks.stream_to_tagged_stream(BYTE, 1, len(constant), LENGTH_TAG)
            self.connect(blocks.vector_source_b(list(constant) * 64, True), tagger, (joiner, port))
        self.connect(
            joiner,
            blocks.tagged_stream_multiply_length(BYTE, LENGTH_TAG, 8 * SAMPLES_PER_BIT),
            digital.gmsk_mod(SAMPLES_PER_BIT, bt=0.5),
            blocks.multiply_const_cc(10 ** (LEVEL_DBFS / 20)),
            self,
        )


class GmskDemodulator(Composite):
    """Demodulates samples, and calls `deliver` with each good frame and its power, with noise."""

    def __init__(self, deliver: Callable[[bytes, float], None]) -> None:
        super().__init__(SAMPLE)
        self._deframer = _Deframer(deliver)
        phases = blocks.stream_to_streams(BYTE, SAMPLES_PER_BIT)
        self.connect(
            self,
            filter.fft_filter_ccf(1, CHANNEL_TAPS),
            analog.quadrature_demod_cf(1.0),
            filter.fir_filter_fff(1, [1.0, 1.0]),
            digital.binary_slicer_fb(),
            phases,
        )
        for phase in range(SAMPLES_PER_BIT):
            finder = digital.correlate_access_code_tag_bb(_ACCESS_CODE, _WRONG_BITS, "frame")
            self.connect((phases, phase), finder, (self._deframer, phase))
        power = blocks.complex_to_mag_squared(), blocks.integrate_ff(SAMPLES_PER_BIT)
        self.connect(self, *power, (self._deframer, SAMPLES_PER_BIT))


class _Deframer(gr.sync_block):
    """Cuts a frame after each access code, from the bits of each phase and the power beside them.

    The stock blocks for this drop a frame's place in the stream, and with it the level.
    """

    def __init__(self, deliver: Callable[[bytes, float], None]) -> None:
        super().__init__("deframer", [np.uint8] * SAMPLES_PER_BIT + [np.float32], None)
        self._deliver, self._mask = deliver, _whitening_mask()
        self._streams: list[Any] = [np.zeros(0, np.uint8)] * (SAMPLES_PER_BIT + 1)
        self._first = self._taken_until = 0  # places in the stream, in bits
        self._starts: list[tuple[int, int]] = []

    def work(self, inputs: Sequence[Any], _: Any) -> int:
        count = len(inputs[0])
        for phase in range(SAMPLES_PER_BIT):
            tags = self.get_tags_in_window(phase, 0, count)
            self._starts += [(tag.offset, phase) for tag in tags if str(tag.key) == "frame"]
        self._streams = [np.concatenate(both) for both in zip(self._streams, inputs, strict=True)]
        self._starts = [start for start in sorted(self._starts) if not self._try_decode(*start)]
        spent = self._starts[0][0] - self._first if self._starts else len(self._streams[0])
        self._streams = [stream[spent:] for stream in self._streams]
        self._first += spent
        return count

    def _try_decode(self, start: int, phase: int) -> bool:
        """Deliver or discard the frame that starts here. False if it has not all come yet."""
        if start < self._taken_until:
            return True
        bits = self._streams[phase][start - self._first :]
        if len(bits) < _LENGTH_BITS:
            return False
        length, again = np.packbits(bits[:_LENGTH_BITS]).view(">u2").tolist()
        if length != again or not 4 < length <= _LONGEST_BYTES:
            return True
        end = _LENGTH_BITS + 8 * length
        if len(bits) < end:
            return False
        body = (np.packbits(bits[_LENGTH_BITS:end]) ^ self._mask[:length]).tobytes()
        if zlib.crc32(body[:-4]) == int.from_bytes(body[-4:], "little"):
            self._taken_until = start + end
            power = self._streams[-1][start - self._first :][:end]
            self._deliver(body[:-4], float(power.mean()) / SAMPLES_PER_BIT)
        return True


def _whitener() -> Any:
    return digital.additive_scrambler_bb(*_WHITENING, 0, 8, LENGTH_TAG)


@cache
def _whitening_mask() -> Any:
    sink = blocks.vector_sink_b()
    run(blocks.vector_source_b([0] * _LONGEST_BYTES), _whitener(), sink)
    return np.array(sink.data(), np.uint8)


Modulator, Demodulator = GmskModulator, GmskDemodulator
