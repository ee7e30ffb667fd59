"""Getting samples and frames into and out of a flowgraph."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
BYTE, SAMPLE = gr.sizeof_char, gr.sizeof_gr_complex
LENGTH_TAG = "packet_len"
"""Marks the first item of each frame or burst, and holds its length."""


class Composite(gr.hier_block2):
    """A hierarchical block with one input and at most one output, each given by its item size."""

    def __init__(self, input_bytes: int, output_bytes: int = 0) -> None:
        outputs = 1 if output_bytes else 0
        super().__init__(
            type(self).__name__,
            gr.io_signature(1, 1, input_bytes),
            gr.io_signature(outputs, outputs, output_bytes),
        )


class Playback(gr.sync_block):
    """A source that plays an array once. `vector_source_c` is too slow to copy its samples."""

    def __init__(self, samples: Samples) -> None:
        super().__init__("playback", None, [np.complex64])
        self._left = samples

    def work(self, _: Any, outputs: Sequence[Samples]) -> int:
        piece, self._left = self._left[: len(outputs[0])], self._left[len(outputs[0]) :]
        outputs[0][: len(piece)] = piece
        return len(piece) or -1


class SampleRecorder(gr.sync_block):
    """Keeps the first samples that it is given, up to a limit."""

    def __init__(self, limit: int = 2**26) -> None:
        super().__init__("recorder", [np.complex64], None)
        self.restart(limit)

    def restart(self, limit: int) -> None:
        self._pieces: list[Samples] = [np.zeros(0, np.complex64)]
        self.room = limit

    def work(self, inputs: Sequence[Samples], _: Any) -> int:
        if self.room:
            self._pieces.append(inputs[0][: self.room].copy())
            self.room -= len(self._pieces[-1])
        return len(inputs[0])

    def samples(self) -> Samples:
        return np.concatenate(self._pieces)


def frame_source(frames: Sequence[bytes]) -> Any:
    """A source block that outputs the frames as length-tagged bytes, and then ends."""
    starts = np.cumsum([0, *map(len, frames)]).tolist()
    key = pmt.intern(LENGTH_TAG)
    tags = [
        gr.python_to_tag((start, key, pmt.from_long(len(frame)), pmt.PMT_F))
        for start, frame in zip(starts, frames, strict=False)
    ]
    return blocks.vector_source_b(list(b"".join(frames)), False, 1, tags)


def run(*row: Any) -> None:
    """Join the blocks in a row, and run them until the first has nothing more to give."""
    graph = gr.top_block()
    graph.connect(*row)
    graph.run()


def output_of(*row: Any) -> Samples:
    recorder = SampleRecorder()
    run(*row, recorder)
    return recorder.samples()


def as_text(samples: Samples) -> str:
    return base64.b64encode(samples.astype("<c8").tobytes()).decode()
