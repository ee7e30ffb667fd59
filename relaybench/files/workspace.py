"""A new workspace: a commented site and testbed that run as they stand."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path

from relaybench.files.disk import write_text
from relaybench.files.families import find_family
from sitemodel.errors import InputError
from sitemodel.plan import Node, Plan

STARTER = Path(__file__).with_name("starter")
_RECEIPT = ".demo"
_WORKSPACE = re.compile(r"(site|testbed|installed|users|runs|model|plan|verification|report)\b")


def write_workspace(folder: Path, seed: int = 1, radio: str = "sim") -> list[Path]:
    """Write the starter files for a family of radios. `seed` is that of the simulated medium."""
    family = find_family(radio)
    files = {folder / path.name: path.read_text("utf-8") for path in sorted(STARTER.iterdir())}
    if taken := [path for path in files if path.exists()]:
        raise InputError(f"{taken[0]} is already there, and was left alone. Name a new folder.")
    for path, text in files.items():
        adapted = family.adapt(path.name, text) if family else text
        write_text(path, adapted.replace("seed = 1", f"seed = {seed}"))
    return list(files)


@contextmanager
def demo_workspace(folder: Path, seed: int) -> Iterator[None]:
    """Set up the demo's folder. An earlier demo is replaced only if its files are unchanged."""
    receipt = folder / _RECEIPT
    if receipt.is_file() and receipt.read_text("utf-8") == _digests(folder):
        for path in _files_in(folder):
            path.unlink()
    if taken := _files_in(folder):
        raise InputError(f"{taken[0]} may be your own work, and was left alone. Name a new folder.")
    write_workspace(folder, seed)
    try:
        yield
    finally:
        write_text(receipt, _digests(folder))


def write_installed_testbed(
    path: Path,
    plan: Plan,
    seed: int,
    blocked: tuple[Node, Node],
    loss_db: float,
    *,
    in_leaf: bool = False,
) -> None:
    """Write a testbed with a simulated radio at each node, and extra loss on the `blocked` link."""
    radios = "".join(f'{node.id} = {{ driver = "sim" }}\n' for node in plan.nodes)
    places_m = [[node.x_m, node.y_m] for node in blocked]
    foliage = "[medium.foliage]\ncover = 0.5\n\n" if in_leaf else ""
    write_text(
        path,
        f"# The plan as installed: relaybench verify --testbed {path.name}\n[radios]\n{radios}\n"
        f"[medium]\nseed = {seed}\n\n[medium.multipath]\nk_factor_db = 10\n\n{foliage}"
        f"[[medium.faults]]\nplaces_m = {places_m}\nloss_db = {loss_db}\n",
    )


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.glob("*") if path.is_file() and _WORKSPACE.match(path.name)
    )


def _digests(folder: Path) -> str:
    files = _files_in(folder)
    return "".join(f"{sha256(path.read_bytes()).hexdigest()}  {path.name}\n" for path in files)
