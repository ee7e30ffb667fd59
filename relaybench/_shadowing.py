"""Refusing to run if a user's module, such as `planner.py`, hides our package of that name."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("planner", "calibration", "radios", "sitemodel")


def refuse_hidden_packages() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is None or (found := Path(origin).resolve()) == home / name / "__init__.py":
            continue
        culprit = found.parent if found.name == "__init__.py" else found
        raise ImportError(f"{culprit} hides relaybench's own '{name}' package. Rename it.")
