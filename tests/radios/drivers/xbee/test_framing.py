"""The frame reader. Frames are built here from Digi's layout, not by the driver or the emulator."""

from itertools import pairwise

import pytest
from hypothesis import example, given, settings, strategies as st

from radios.drivers.xbee.framing import FrameReader
from radios.drivers.xbee.packets import decode


def frame(body):
    return b"\x7e" + len(body).to_bytes(2) + body + bytes([0xFF - sum(body) % 256])


def escape(plain):
    return b"\x7e" + b"".join(
        bytes([0x7D, byte ^ 0x20]) if byte in b"\x7e\x7d\x11\x13" else bytes([byte])
        for byte in plain[1:]
    )


def read(stream, cuts, escaped):
    reader, frames = FrameReader(escaped=escaped), []
    for start, end in pairwise([0, *sorted(cut % (len(stream) + 1) for cut in cuts), len(stream)]):
        frames += reader.feed(stream[start:end])
    return frames + reader.on_idle()


def looks_whole(stream, start):
    end = start + int.from_bytes(stream[start + 1 : start + 3]) + 4
    return (
        stream[start] == 0x7E and end <= len(stream) and sum(stream[start + 3 : end]) % 256 == 255
    )


AWKWARD = st.sampled_from([b"\x7e", b"\x7d", b"\x00", b"\x11", b"\x7e\x00", b"\x7e\x00\x40\x81"])
BYTES = st.lists(AWKWARD | st.binary(max_size=8), max_size=10).map(b"".join)
FRAMES = BYTES.map(lambda data: frame(b"\x81\x00\x01\x43\x00" + data))
CUTS = st.lists(st.integers(0, 2000), max_size=30)


@settings(max_examples=300)
@given(st.lists(st.tuples(BYTES, FRAMES), max_size=6), CUTS, st.booleans())
@example([(b"\x7e\x40", frame(b"\x89\x04\x01"))], [], False)
@example([(b"\x7e\x00\x60\x81", frame(b"\x89\x04\x01"))] * 3, [], False)
def test_every_frame_is_found_whatever_the_noise_and_the_splits(parts, cuts, escaped):
    stream, noise_at = b"", []
    for noise, whole in parts:
        noise_at += range(len(stream), len(stream) + len(noise))
        stream += noise + (escape(whole) if escaped else whole)
    if escaped or not any(looks_whole(stream, start) for start in noise_at):  # no reader could tell
        assert read(stream, cuts, escaped) == [whole for _, whole in parts]


@given(st.binary(max_size=400) | BYTES, CUTS, st.booleans())
def test_noise_alone_gives_only_frames_with_a_right_checksum(noise, cuts, escaped):
    assert all(looks_whole(each, 0) for each in read(noise, cuts, escaped))


@settings(max_examples=300)
@given(st.sampled_from(b"\x80\x81\x88\x89\x8a\x8b\x90\x91\x97"), st.binary(max_size=24))
def test_any_well_formed_frame_decodes_or_is_ignored(kind, fields):
    for whole in FrameReader().feed(frame(bytes([kind]) + fields)):
        event = decode(whole)
        assert event is None or isinstance(event, tuple)


def test_a_frame_inside_a_payload_stays_there():
    outer = frame(b"\x81\x00\x01\x43\x00" + frame(b"\x8a\x00"))
    assert read(outer, range(len(outer)), escaped=False) == [outer]


@pytest.mark.parametrize("escaped", [False, True])
def test_a_pause_within_a_frame_loses_nothing(escaped):
    whole, reader = frame(b"\x81\x00\x01\x43\x00hi"), FrameReader(escaped=escaped)
    assert reader.feed(whole[:6]) + reader.on_idle() == []
    assert reader.feed(whole[6:]) == [whole]
