"""Frames through the worker's channel model, at a stated SNR over the sampled band."""

import numpy as np

from radios.drivers.usrp.worker import samples_from

RATE_HZ = 2e6
NOISE_DBFS = -70.0


def random_frames(count, size=104, seed=0):
    """104 bytes are a 100-byte packet with its source and sequence number."""
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def carry(worker, frames, snr_db, modem="gmsk", offset_hz=0.0, clock_ppm=0.0, record=False):
    """The packets heard, or with `record` the samples. An SNR of None sends nothing."""
    sent_dbfs = worker.call("test", "describe", modem=modem, longest_bytes=0)["level_dbfs"]
    listener = {
        "name": "b",
        "gains_db": [None if snr_db is None else NOISE_DBFS + snr_db - sent_dbfs] * len(frames),
        "noise_dbfs": NOISE_DBFS,
        "carrier_offset": offset_hz / RATE_HZ,
        "clock_ppm": clock_ppm,
        "seed": 1,
        "record": record,
        "relay": None,
    }
    texts = [frame.hex() for frame in frames]
    (heard,) = worker.call("test", "carry", 120, modem=modem, frames=texts, listeners=[listener])
    return samples_from(heard["recording"]) if record else heard["packets"]


def frames_of(packets):
    return [bytes.fromhex(packet["frame"]) for packet in packets]
