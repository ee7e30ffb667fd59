"""Shapefiles and GeoPackages, plain or zipped, by GDAL through pyogrio."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from shapely import GEOSException, from_wkb, transform

from relaybench.files.archives import unpacked
from relaybench.files.disk import require_file
from relaybench.files.gis.feature import Feature, named_feature, to_wgs84
from relaybench.files.limits import MAX_GIS_BYTES, require_shape
from sitemodel.errors import InputError

_PARTS = {".shp": (".shp", ".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg", ".gpkg-wal")}
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3\0"}
_KEEP_ONLY_TABLES = """PRAGMA writable_schema = ON;
DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE%'"""


def read_ogr(path: Path) -> Iterator[Feature]:
    """Read every layer. If there are several, each one's name is its features' folder."""
    try:
        from pyogrio import list_layers, raw
    except ImportError:
        raise InputError(f"{path}: it needs pyogrio: pip install 'relaybench[gis]'.") from None
    try:
        with unpacked(path, _PARTS) as files, TemporaryDirectory() as folder:
            copies = [_safe_copy(file, Path(folder, str(n))) for n, file in enumerate(files)]
            layers = [(each, name) for each in copies for name, kind in list_layers(each) if kind]
            for copy, layer in layers:
                about, _, wkb, fields = raw.read(copy, layer=layer, datetime_as_string=True)
                require_shape(path, len(wkb), len(fields))
                if not about["crs"]:
                    raise ValueError("it has no coordinate system, which is in a Shapefile's .prj")
                shapes = transform(from_wkb(wkb), to_wgs84(about["crs"], path), interleaved=False)
                for shape, *values in zip(shapes, *(each.tolist() for each in fields), strict=True):
                    pairs = zip(about["fields"], values, strict=True)
                    stated = {k: v for k, v in pairs if str(v) not in ("None", "nan", "")}
                    if shape is not None:
                        yield named_feature(shape, stated, folder=layer * (len(layers) > 1))
    except (RuntimeError, ValueError, NameError, OSError, sqlite3.Error, GEOSException) as error:
        # pyogrio raises a NameError if the .prj is not UTF-8.
        raise InputError(f"{path}: cannot be read: {error}. Export it again.") from None


def _safe_copy(file: Path, folder: Path) -> Path:
    """Copy a dataset in a form that cannot lead GDAL to another file or a URL.

    GDAL picks a driver by content, so the signature is checked. A GeoPackage loses its views and
    virtual tables, which can run SQL and read files.
    """
    suffix = file.suffix.lower()
    folder.mkdir()
    for part in file.parent.iterdir():
        if part.stem == file.stem and part.suffix.lower() in _PARTS[suffix]:
            require_file(part, "GIS", MAX_GIS_BYTES)
            shutil.copyfile(part, folder / (file.stem.replace("!", "") + part.suffix.lower()))
    with (copy := next(folder.glob(f"*{suffix}"))).open("rb") as opened:
        if not opened.read(16).startswith(_SIGNATURES[suffix]):
            raise ValueError(f"its content is not that of a {suffix} file")
    if suffix == ".gpkg":
        with closing(sqlite3.connect(copy)) as database:
            database.executescript(_KEEP_ONLY_TABLES)
    return copy
