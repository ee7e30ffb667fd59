"""The keys of site.toml that the page may change. The file's comments and other keys are kept."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from relaybench.files.disk import keep_copy, read_text, replacing, write_bytes
from relaybench.files.documents import read_toml
from relaybench.files.gis.site import site_document
from relaybench.files.names import MODEL, SITE
from relaybench.web.folder import Folder
from relaybench.workflows.inputs import load_site
from sitemodel.errors import InputError

_SHAPES = ("area.polygon", "area.obstacles", "area.forbidden", "nodes.bases", "nodes.users")
_SETTINGS = (
    *("name", "area.origin", "plan.goal", "plan.relays"),
    *("nodes.base_height_m", "nodes.relay_height_m", "nodes.user_height_m"),
    *("model.kind", "model.exponent", "model.frequency_hz", "model.threshold_dbm"),
    *("model.relay_power_dbm", "model.user_power_dbm", "model.fade_margin_db"),
    *("costs.currency", "costs.radio", "costs.relay"),
)
_PLACES = (*_SHAPES, "area.size_m", "area.origin", "nodes.existing", "nodes.candidates")
_OF_TEXTBOOK = ("model.exponent", "model.loss_at_1m_db", "model.shadowing_db")
_NEW_SITE = {"plan.goal": "satisfaction", "plan.relays": 6, "model.threshold_dbm": -85}
_TEXTBOOK = {
    "model.kind": "exponent",
    "model.exponent": 2.7,
    "model.frequency_hz": 2.44e9,
    "model.fade_margin_db": 5,
}
"""A written model is planned on its mean, so with no margin the longest links are coin tosses."""
_MAPS, _GROUNDS = (".kml", ".kmz", ".geojson", ".gpx"), (".tif", ".tiff", ".hgt")
_MOST_HANDLES = 500


class SiteForm:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._written: str | None = None
        """The text that the page last wrote, which is the only text that it replaces unkept."""

    def document(self) -> dict[str, Any]:
        """The settings by dotted key and, for each shape that cannot be drawn here, why not."""
        path = self._folder.existing(SITE)
        stated = _flat(read_toml(path, "site")) if path else self._defaults()
        values = {key: stated.get(key) for key in _SETTINGS}
        return {"values": values, "locked": {key: _lock(stated.get(key)) for key in _SHAPES}}

    def change(self, changes: Mapping[str, Any]) -> Path | None:
        """Set keys, or remove those given as None. Return the copy of the old file, if any."""
        for key, value in changes.items():
            if key not in (*_SHAPES, *_SETTINGS):
                raise InputError(f"The page cannot change '{key}'. Edit {SITE} instead.")
            if key in _SHAPES and not isinstance(value, list):  # text would name a file
                raise InputError(f"'{key}' should be a list of positions.")
        if "area.polygon" in changes:
            changes = {"area.size_m": None, **changes}
        if changes.get("model.kind", "") is None:
            changes = {**changes, **dict.fromkeys(_OF_TEXTBOOK)}
        return self._write(changes)

    def take_file(self, name: str, data: bytes) -> Path | None:
        """Keep a dropped file in the workspace, and take the site's shapes or elevation from it."""
        path = self._folder.file(name)
        if (suffix := path.suffix.lower()) not in (*_MAPS, *_GROUNDS):
            raise InputError(
                f"{name} cannot be used here. Drop a map ({', '.join(_MAPS)}) or the ground's "
                f"elevation ({', '.join(_GROUNDS)})."
            )
        names = (f"{path.stem}-{number}{path.suffix}" for number in count(2))
        while path.exists() and not (path.is_file() and path.read_bytes() == data):
            path = self._folder.file(next(names))
        if is_new := not path.exists():
            write_bytes(path, data)
        try:
            if suffix in _GROUNDS:
                return self._write({"area.elevation": path.name})
            return self._write(dict.fromkeys(_PLACES) | _flat(site_document(path)))
        except InputError:
            if is_new:
                path.unlink()
            raise

    def _defaults(self) -> dict[str, Any]:
        return _NEW_SITE | ({} if self._folder.existing(MODEL) else _TEXTBOOK)

    def _write(self, changes: Mapping[str, Any]) -> Path | None:
        """Change the file as it is now on disk, but only if the result is a valid site."""
        path, old = self._folder.file(SITE), None
        if path.exists():
            read_toml(path, "site")  # for its errors
            old = read_text(path, "site")
        text = _changed(old or "", changes if old else self._defaults() | dict(changes))
        with replacing(path) as scratch:
            scratch.write_bytes(text.encode())
            try:
                load_site(scratch)
            except InputError as error:
                raise InputError(str(error).replace(scratch.name, SITE)) from None
            kept = None if old in (None, self._written) else keep_copy(path, "before-edit")
        self._written = text
        return kept


def _changed(text: str, changes: Mapping[str, Any]) -> str:
    document = tomlkit.parse(text)
    for dotted, value in sorted(changes.items(), key=lambda each: each[0].rpartition(".")[0]):
        name, _, key = dotted.rpartition(".")
        if value is None:
            (document.get(name, {}) if name else document).pop(key, None)
        else:
            (document.setdefault(name, {}) if name else document)[key] = _item(dotted, value)
    return tomlkit.dumps(document)


def _item(key: str, value: Any) -> Any:
    """A value as TOML, with a list's rows on lines of their own and a table on one line."""
    try:
        if isinstance(value, dict):
            (table := tomlkit.inline_table()).update(value)
            return table
        item = tomlkit.item(value)
    except (TypeError, ValueError):
        raise InputError(f"'{key}' is incomplete. Fill it in.") from None
    return item.multiline(len(value) > 1) if isinstance(item, tomlkit.items.Array) else item


def _flat(document: Mapping[str, Any]) -> dict[str, Any]:
    tables = {name: table for name, table in document.items() if isinstance(table, dict)}
    inner = {f"{name}.{key}": x for name, table in tables.items() for key, x in table.items()}
    return {key: value for key, value in document.items() if key not in tables} | inner


def _lock(stated: Any) -> str | None:
    if isinstance(stated, str):
        return f"from {Path(stated).name}"
    if isinstance(stated, dict):
        return "a grid"
    return "too many to drag" if isinstance(stated, list) and len(stated) > _MOST_HANDLES else None
