"""Programs written for a release keep working. Never change a released list."""

import json
from pathlib import Path

import pytest

from tests.released.interface import interface

LISTS = sorted(Path(__file__).parent.glob("interface-*.json"))


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.name)
def test_every_released_name_parameter_and_flag_is_still_offered(path):
    released, now = json.loads(path.read_text("utf-8")), interface()
    broken = {
        name: (was, now.get(name))
        for name, was in released.items()
        if not keeps(was, now.get(name))
    }
    assert broken == {}


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.name)
def test_no_released_function_or_command_needs_anything_new(path):
    released = json.loads(path.read_text("utf-8"))
    needed = {name for name, now in interface().items() if now.endswith("required")}
    assert [name for name in needed - released.keys() if owner(name) in released] == []


def keeps(was, now):
    """What was required may become optional, and a keyword may gain a position."""
    if now is None:
        return False
    pairs = zip(was.split(", ", 1), now.split(", ", 1), strict=False)
    return all(old in (new, "required", "keyword") for old, new in pairs)


def owner(name):
    return " ".join(name.split()[:2]) if name.startswith("relaybench ") else name.partition("(")[0]
