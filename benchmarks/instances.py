"""The reference instances of each goal, which are in the shared folder."""

import tomllib
from pathlib import Path

from benchmarks.harness import shared_folder

NAMES = {
    "satisfaction": ("campus", "paper-a", "paper-b", "paper-c", "town"),
    "coverage": ("square-km", "table-1"),
    "fewest": ("clustered-400", "uniform-200", "uniform-800"),
    "backbone": ("open", "yard"),
    "lifetime": ("arc-50", "sector-40"),
}


def instances(*goals: str) -> dict[str, list[Path]]:
    """The folders of each goal's instances. The benchmark is skipped unless all are complete."""
    return {
        goal: [_complete(f"benchmarks/{goal}/{name}") for name in NAMES[goal]] for goal in goals
    }


def _complete(folder: str) -> Path:
    site = shared_folder(f"{folder}/site.toml", f"{folder}/reference.json") / folder / "site.toml"
    nodes = tomllib.loads(site.read_text("utf-8")).get("nodes", {})
    tables = [f"{folder}/{value}" for value in nodes.values() if isinstance(value, str)]
    return shared_folder(*tables) / folder
