"""Elevation as it is downloaded: packed, with water, or with links to other data."""

import gzip
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio

from relaybench import InputError
from relaybench.files import limits
from relaybench.files.site import read_site
from tests.hills import slope, write_hilly_site, write_raster

SAMPLES = Path(__file__).parent / "samples" / "sites"
PATH = ("--from", "200,600", "--to", "1800,600", "--height", 10, "--frequency", 868e6)
TILE = "N44E021.SRTMGL3.hgt.zip"


@pytest.fixture
def samples(tmp_path):
    return shutil.copytree(SAMPLES, tmp_path / "samples")


def edited(site, old, new):
    site.write_text(site.read_text().replace(old, new))
    return site


def clearance_m(site):
    """Of the level line of sight 10 m above the ground at (200, 600)."""
    path_m = np.column_stack([np.linspace(200, 1800, 200), np.full(200, 600)])
    ground_m = read_site(site).elevation.ground_at(path_m)
    return ground_m[0] + 10 - ground_m.max()


@pytest.mark.parametrize("sample", ["ascii-grid", "packed-tile", "small-void"])
def test_reported_rasters_show_their_hill(sample, caplog):
    assert clearance_m(SAMPLES / f"{sample}-a.toml") == pytest.approx(-30, abs=1.5)
    assert ("small voids" in caplog.text) == (sample == "small-void")


def test_a_gzipped_tile_is_read_within_the_limit(samples, monkeypatch):
    packed = gzip.compress(zipfile.Path(samples / TILE, "N44E021.hgt").read_bytes(), 1)
    (samples / "N44E021.hgt.gz").write_bytes(packed)
    site = edited(samples / "packed-tile-a.toml", TILE, "N44E021.hgt.gz")
    assert clearance_m(site) == pytest.approx(-30, abs=1.5)
    (samples / "N44E021.hgt.gz").write_bytes(packed[:-50])
    with pytest.raises(InputError, match="damaged"):
        read_site(site)
    monkeypatch.setattr(limits, "MAX_EXPANDED_BYTES", 2_000_000)
    for each in (site, SAMPLES / site.name):
        with pytest.raises(InputError, match="would expand"):
            read_site(each)


def test_an_ascii_grid_needs_its_prj(samples):
    (samples / "ascii-grid-a.prj").unlink()
    with pytest.raises(InputError, match=r"Put its \.prj beside it"):
        read_site(samples / "ascii-grid-a.toml")


def test_the_waters_level_replaces_a_sea_bed(samples, cli):
    site = samples / "sea-bed-a.toml"
    assert "under sea level, down to -35 m" in cli("profile", site, *PATH).err
    outcome = cli("profile", edited(site, "[nodes]", "water_level_m = 0\n[nodes]"), *PATH, "--json")
    assert outcome.json["mast_m"] == pytest.approx(6.09, abs=0.05)
    assert "sea level" not in outcome.err


def test_the_waters_level_fills_a_void_over_water(samples):
    with pytest.raises(InputError, match="water_level_m"):
        read_site(site := samples / "sea-as-void-a.toml")
    elevation = read_site(edited(site, "[nodes]", "water_level_m = 1\n[nodes]")).elevation
    assert elevation.ground_at(np.array([[200.0, 600], [1000, 600]])) == pytest.approx([3, 1])


def test_a_void_in_the_hills_is_not_flooded(tmp_path):
    write_raster(tmp_path / "ground.tif", lambda x, y: np.where(abs(x - 600) < 200, np.nan, 500))
    with pytest.raises(InputError, match="void"):
        read_site(write_hilly_site(tmp_path, area="water_level_m = 0"))


def link_to(path):
    source = f"<SimpleSource><SourceFilename>{path}</SourceFilename></SimpleSource>"
    return (
        '<VRTDataset rasterXSize="90" rasterYSize="90"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>8.9, 0.01, 0, 48, 0, -0.01</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{source}</VRTRasterBand></VRTDataset>'
    )


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.asc", "N47E009.hgt", "a.tif.gz"])
def test_a_raster_that_is_a_link_is_refused(tmp_path, name):
    link = link_to(write_raster(tmp_path / "other.tif", slope)).encode()
    (tmp_path / name).write_bytes(gzip.compress(link) if name.endswith("gz") else link)
    with pytest.raises(InputError, match=r"cannot be read as|holds no"):
        read_site(write_hilly_site(tmp_path, f'"{name}"'))


@pytest.mark.parametrize("sidecar", ["ground.tif.ovr", "ground.tif.MSK", "ground.aux", None])
def test_a_link_beside_or_inside_a_geotiff_is_refused(tmp_path, sidecar):
    ground, other = (write_raster(tmp_path / name, slope) for name in ("ground.tif", "other.tif"))
    if sidecar:
        (tmp_path / sidecar).write_text(link_to(other))
    else:
        with rasterio.open(ground, "r+") as raster:
            raster.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    with pytest.raises(InputError, match=sidecar or "links to another file"):
        read_site(write_hilly_site(tmp_path))


def test_true_overviews_beside_a_geotiff_do_no_harm(tmp_path):
    ground = write_raster(tmp_path / "ground.tif", slope)
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(ground, "r+") as raster:
        raster.build_overviews([2])
    assert (tmp_path / "ground.tif.ovr").exists()
    assert read_site(write_hilly_site(tmp_path)).elevation
