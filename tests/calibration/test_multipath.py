import numpy as np
import pytest

from calibration.fitting import fit
from calibration.multipath import with_known_links
from sitemodel.change import MULTIPATH_DB, ChangeSettings
from sitemodel.geometry.area import Area
from sitemodel.measurements import Measurements
from sitemodel.site import Site

SITE = Site(area=Area.rectangle(300, 300), change=ChangeSettings(kind="reinstall"))
LINKS = 120


def survey(channels, fading_db=6, bad_db=0):
    """The rows, on which levels under -92 dBm are lost, and each link's true mean."""
    rng = np.random.default_rng(1)
    a_m, b_m = rng.uniform(0, 300, (2, LINKS, 2))
    mean = -25 - 27 * np.log10(np.hypot(*(a_m - b_m).T)) + rng.normal(0, 5, LINKS)
    parts = []
    for channel in range(channels):
        level = mean + rng.normal(0, fading_db, LINKS) - bad_db * (channel == 0)
        level, hz = np.where(level < -92, np.nan, level), 2405e6 + 5e6 * channel
        for tx, rx in ((a_m, b_m), (b_m, a_m)):
            parts.append(Measurements.of(level, tx_xy_m=tx, rx_xy_m=rx, frequency_hz=hz))
    return Measurements.join(parts), mean


def test_multipath_is_learnt_and_kept_apart_from_each_links_mean():
    rows, mean = survey(8)
    model = with_known_links(fit(rows, kind="single", site=SITE), rows, SITE)
    assert model.multipath_db == pytest.approx(6, abs=0.5)
    assert not any("bad across" in warning for warning in model.fit.warnings)
    found = model.predict(rows.take(np.arange(LINKS)).paths)
    weak = (mean < -86) & (mean > -94)  # these lose their deepest fades
    assert np.mean((found.level - mean)[weak]) == pytest.approx(0, abs=1)
    assert found.link_sigma_db[weak] == pytest.approx(np.sqrt(36 + 36 / 8 + 2), abs=1)


def test_one_channel_takes_the_preset_and_no_change_takes_none():
    rows, _ = survey(1)
    assert fit(rows, kind="single", site=SITE).multipath_db == MULTIPATH_DB
    assert fit(survey(8)[0], kind="single").multipath_db is None


def test_channels_that_read_alike_do_not_make_a_link_surer_than_its_repeatability():
    rows, _ = survey(4, fading_db=0)
    model = with_known_links(fit(rows, kind="single", site=SITE), rows, SITE)
    assert model.predict(rows.take(rows.heard).paths).link_sigma_db.min() >= 2


def test_a_channel_that_is_bad_across_the_site_is_named():
    warnings = fit(survey(8, 3, bad_db=9)[0], kind="single", site=SITE).fit.warnings
    assert ["2405 MHz" in each for each in warnings if "bad across" in each] == [True]
