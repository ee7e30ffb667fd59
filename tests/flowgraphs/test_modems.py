import numpy as np
import pytest

from radios.drivers.usrp.worker import samples_from
from tests.flowgraphs.channel import NOISE_DBFS, carry, frames_of, random_frames

MODEMS = pytest.mark.parametrize("modem", ["gmsk", "ofdm"])


def power_dbfs(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


@pytest.mark.parametrize(("snr_db", "offset_hz", "ppm"), [(13, 0, 0), (15, 12e3, 5)])
def test_gmsk_delivers_99_percent_with_the_first_and_the_last(worker, snr_db, offset_hz, ppm):
    frames = random_frames(2000)
    heard = frames_of(carry(worker, frames, snr_db, offset_hz=offset_hz, clock_ppm=ppm))
    assert len(heard) == len(set(heard)) >= 1980
    assert set(heard) <= set(frames)
    assert (heard[0], heard[-1]) == (frames[0], frames[-1])


def test_the_stated_snr_is_what_the_samples_hold(worker):
    frames = random_frames(20)
    noise = carry(worker, frames, None, record=True)
    both = carry(worker, frames, 13, record=True)[2100:-2100]
    assert power_dbfs(noise) == pytest.approx(NOISE_DBFS, abs=0.15)
    assert power_dbfs(both) - NOISE_DBFS == pytest.approx(10 * np.log10(1 + 10**1.3), abs=0.15)


@MODEMS
def test_noise_alone_brings_nothing(worker, modem):
    assert carry(worker, random_frames(500), None, modem) == []


@MODEMS
def test_frames_of_any_length_cross_with_an_offset(worker, modem):
    frames = [bytes([size % 256]) * size for size in (*range(4, 17), 259, 260)]
    assert frames_of(carry(worker, frames, 20, modem, offset_hz=-12e3, clock_ppm=-5)) == frames


@MODEMS
def test_the_level_follows_over_40_db_and_clipping_is_flagged(worker, modem):
    for snr_db in (10, 30, 50):
        packets = carry(worker, random_frames(10), snr_db, modem)
        level_dbfs = np.median([packet["level_dbfs"] for packet in packets])
        assert level_dbfs == pytest.approx(NOISE_DBFS + snr_db, abs=0.45)
        assert not any(packet["clipped"] for packet in packets)
    assert {p["clipped"] for p in carry(worker, random_frames(10), 70, modem)} == {True}


@MODEMS
def test_a_burst_is_as_long_as_stated_and_within_full_scale(worker, modem):
    stated = worker.call("test", "describe", modem=modem, longest_bytes=260)
    (frame,) = random_frames(1, 260)
    burst = samples_from(worker.call("test", "waveform", modem=modem, frame=frame.hex()))
    assert len(burst) == stated["burst_samples"][260]
    assert power_dbfs(np.trim_zeros(burst)) == pytest.approx(stated["level_dbfs"], abs=0.3)
    assert np.abs(burst).max() < 1


def test_the_meter_reads_a_tone_plus_the_noise(worker):
    def reading(level_dbfs):
        return worker.call("test", "measure", level_dbfs=level_dbfs, noise_dbfs=-80, seed=1)

    assert reading(None) == pytest.approx(-80, abs=0.15)
    assert reading(-80) == pytest.approx(-77, abs=0.15)
    assert reading(-20) == pytest.approx(-20, abs=0.05)
