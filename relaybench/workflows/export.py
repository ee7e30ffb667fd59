"""Exporting measurements, plans, sites and models in formats that other programs read."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from planner.goals import goal_named
from planner.nodes import with_cables
from relaybench.files import layers
from relaybench.files.deployment_export import write_deployment
from relaybench.files.disk import keep_copy, require_file
from relaybench.files.documents import read_any_json
from relaybench.files.gis.formats import WRITERS, is_gis, read_features
from relaybench.files.gis.geotiff import write_geotiff
from relaybench.files.gis.kml import GroundOverlay, write_kmz
from relaybench.files.gis.site import write_site_toml
from relaybench.files.kinds import kind_of
from relaybench.files.packets import write_measurements
from relaybench.files.tables.hints import NO_HINTS, TableHints
from relaybench.files.tables.in_memory import Tabular
from relaybench.files.tables.writing import TABLE_SUFFIXES
from relaybench.store.database import is_store, open_database
from relaybench.store.export import write_runs
from relaybench.store.reading import read_runs, required_runs
from relaybench.workflows.inputs import (
    File,
    ModelInput,
    SiteInput,
    TableInput,
    VerificationInput,
    load_current,
    load_measurements,
    load_model,
    load_plan,
    load_site,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.coverage_map import CoverageMap
from sitemodel.errors import InputError
from sitemodel.geometry.origin import Origin
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.plan import Plan
from sitemodel.progress import stage
from sitemodel.site import Site

_log = logging.getLogger(__name__)

Exportable = Measurements | Plan | Site | LinkModel

_RASTERS = (".tif", ".tiff")
_SUFFIXES = (*TABLE_SUFFIXES, *WRITERS, *_RASTERS, ".toml")
_RASTER_CELLS, _OVERLAY_CELLS = 90_000, 20_000


@stage("exporting")
def export(
    source: Exportable | TableInput,
    output: File,
    *,
    site: SiteInput | None = None,
    model: ModelInput | None = None,
    verification: VerificationInput | None = None,
    run: int | None = None,
    cell_m: float | None = None,
    hints: TableHints = NO_HINTS,
) -> None:
    """Write a run store, measurements, a plan, a site or a model as `output`'s suffix says.

    .csv, .tsv and .xlsx give a row for each packet, or a deployment sheet; .geojson, .kml, .kmz
    and .gpx give a map; .tif gives coverage, which needs a site and a model. A .kmz of a
    model, or of a plan or site with one, shows that coverage too. A site drawn in a
    GIS file can become a .toml. `verification` adds its verdicts to a plan. A deployment sheet
    keeps what was filled in on the sheet that it replaces.
    """
    path, suffix = Path(output), Path(output).suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: its suffix picks the format. Use {', '.join(_SUFFIXES)}.")
    inputs = (source, site, model, verification, hints)
    if isinstance(source, str | PathLike):
        require_file(file := Path(source), "source")
        if _exported_from_file(file, path, run, inputs):
            return
        source = _loaded(file, run, hints)
    elif not isinstance(source, Exportable):
        source = _built(source, hints)
    if suffix == ".toml":
        raise InputError(f"{path}: only a site in a GeoJSON, KML, KMZ or GPX file becomes a .toml.")
    check_outputs(*inputs, **{_kind_written(source, suffix): path})
    if suffix in _RASTERS:
        write_geotiff(path, *_coverage(path, source, site, model, cell_m, _RASTER_CELLS))
    elif suffix == ".kmz" and isinstance(source, LinkModel):
        write_kmz(path, [], path.stem, _overlay(path, source, site, model, cell_m))
    elif isinstance(source, Measurements) and suffix in TABLE_SUFFIXES:
        write_measurements(path, source)
    else:
        site = None if site is None else load_site(site)
        overlay = _backdrop(path, source, site, model, cell_m) if suffix == ".kmz" else None
        _write_layer(path, source, site, verification, overlay)


def _kind_written(source: Exportable, suffix: str) -> str:
    if suffix not in TABLE_SUFFIXES:
        return "coverage" if suffix in _RASTERS else "map"
    if isinstance(source, Plan):
        return "deployment"
    return "places" if isinstance(source, Site) else "packets"


def _exported_from_file(
    source: Path, path: Path, run: int | None, inputs: Sequence[object]
) -> bool:
    """Convert a GIS file or a run store directly, without loading it. False if neither applies."""
    drawn = is_gis(source) and kind_of(source) != "table" and not _our_document(source)
    if path.suffix.lower() == ".toml" and drawn:
        check_outputs(source, site=path)
        load_site(source)
        _write_site(path, source)
    elif path.suffix.lower() in WRITERS and drawn:
        check_outputs(*inputs, map=path)
        WRITERS[path.suffix.lower()](path, read_features(source), path.stem)
    elif path.suffix.lower() in TABLE_SUFFIXES and is_store(source):
        check_outputs(*inputs, packets=path)
        with open_database(source) as connection:
            write_runs(path, connection, required_runs(connection, source, run))
    else:
        return False
    return True


def _write_site(path: Path, source: Path) -> None:
    """Write a site.toml for a GIS file, and keep a copy of any different file that it replaces."""
    before = path.read_bytes() if path.exists() else b""
    copy = keep_copy(path, "before-export") if before else None
    write_site_toml(path, source)
    if copy and path.read_bytes() == before:
        copy.unlink()
    elif copy:
        _log.info("The site that was in %s is kept as %s.", path, copy)


def _loaded(path: Path, run: int | None, hints: TableHints) -> Exportable:
    if is_store(path):
        with open_database(path) as connection:
            return read_runs(connection, required_runs(connection, path, run), path)
    if run is not None:
        raise InputError(f"{path} is not a run store, so --run does not apply. Leave it out.")
    if is_gis(path) and kind_of(path) == "table":
        return load_measurements(path, hints=hints)
    if document := _our_document(path):
        return load_model(path) if "kind" in document else load_plan(path)
    features = read_features(path) if is_gis(path) else []
    if path.suffix.lower() == ".toml" or any(each.kind == "Polygon" for each in features):
        return load_site(path)
    return load_measurements(path, hints=hints)


def _built(data: Tabular, hints: TableHints) -> Exportable:
    """The site, plan or model that a dict has the keys of. Any other data are measurements."""
    if isinstance(data, Mapping) and "area" in data:
        return load_site(data)
    if isinstance(data, Mapping) and "nodes" in data:
        return load_plan(data)
    if isinstance(data, Mapping) and isinstance(data.get("kind"), str):
        return load_model(data)
    return load_measurements(data, hints=hints)


def _our_document(path: Path) -> dict[str, Any] | None:
    """Return the content of a .json plan or model; None for GeoJSON or any other file."""
    if path.suffix.lower() != ".json":
        return None
    document = read_any_json(path, "plan")
    return None if "type" in document else document


def _write_layer(
    path: Path,
    source: Exportable,
    loaded_site: Site | None,
    verification: VerificationInput | None,
    overlay: GroundOverlay | None,
) -> None:
    if isinstance(source, LinkModel):
        raise InputError(
            f"{path}: a model exports as coverage, to a .tif or .kmz. Or use `predict`."
        )
    origin = source.origin
    if origin is None and loaded_site and (origin := loaded_site.origin):
        _log.info("Positions in metres are taken to count from the site's origin.")
    if isinstance(source, Plan):
        source, verified = load_current(loaded_site, source, verification)
        if loaded_site:
            source = replace(source, nodes=with_cables(loaded_site, source.nodes))
        if path.suffix.lower() in TABLE_SUFFIXES:
            write_deployment(path, source, verified, origin)
            return
        layer = layers.plan_layer(source, verified)
    elif isinstance(source, Site):
        layer = layers.site_layer(source)
    else:
        layer = layers.measurement_layer(source)
    if path.suffix.lower() in TABLE_SUFFIXES:
        layers.write_sheet(path, layer, origin)
    else:
        _write_map(path, layer, origin, overlay)


def _write_map(
    path: Path, layer: layers.Layer, origin: Origin | None, overlay: GroundOverlay | None
) -> None:
    if not layer:
        raise InputError(f"{path}: the source has no positions to put on a map. Write a .csv.")
    if origin is None:
        raise InputError(
            f"{path}: the positions are in metres, and a map needs to know where (0, 0) is. Add "
            "origin = { lat = …, lon = … } to the site's [area], and name the site with --site."
        )
    if overlay:
        write_kmz(path, layers.on_globe(layer, origin), path.stem, overlay)
    else:
        WRITERS[path.suffix.lower()](path, layers.on_globe(layer, origin), path.stem)


def _backdrop(
    path: Path,
    source: Exportable,
    site: Site | None,
    model: ModelInput | None,
    cell_m: float | None,
) -> GroundOverlay | None:
    """The coverage to show under a plan or a site, if there is a model to predict it."""
    site = source if isinstance(source, Site) else site
    is_mapped = isinstance(source, Plan) and goal_named(source.goal).maps_coverage
    if not (is_mapped or source is site) or not (model or (site and site.model)):
        return None
    try:
        return _overlay(path, source, site, model, cell_m)
    except InputError as error:
        _log.warning("The map has no coverage. %s", error)
        return None


def _overlay(
    path: Path,
    source: Exportable,
    site: SiteInput | None,
    model: ModelInput | None,
    cell_m: float | None,
) -> GroundOverlay:
    from relaybench.reporting.overlay import coverage_overlay

    coverage, origin = _coverage(path, source, site, model, cell_m, _OVERLAY_CELLS)
    if origin is None:
        raise InputError(f"{path}: an overlay needs origin = {{ lat = …, lon = … }} in [area].")
    return coverage_overlay(coverage, origin)


def _coverage(
    path: Path,
    source: Exportable,
    site: SiteInput | None,
    model: ModelInput | None,
    cell_m: float | None,
    cells: int,
) -> tuple[CoverageMap, Origin | None]:
    """Predict the coverage, in about so many `cells` by default. Also return its origin."""
    if isinstance(source, Measurements):
        raise InputError(f"{path}: coverage comes from a model. Run `relaybench fit` first.")
    site = source if isinstance(source, Site) else site
    if site is None:
        raise InputError(f"{path}: coverage needs the site. Name it with --site.")
    loaded_site = load_site(site)
    model = source if isinstance(source, LinkModel) else model or loaded_site.model
    if model is None:
        raise InputError(f"{path}: coverage needs a model. Name one with --model.")
    plan = source.seen_from(loaded_site.origin) if isinstance(source, Plan) else None
    from relaybench.reporting.coverage import cell_for, coverage_map

    cell_m = cell_for(loaded_site, cells) if cell_m is None else cell_m
    coverage = coverage_map(loaded_site, load_model(model), plan, cell_m)
    return coverage, loaded_site.origin or (plan.origin if plan else None)
