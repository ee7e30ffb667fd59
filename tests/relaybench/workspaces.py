"""Small workspaces for tests, written into the current folder."""

from pathlib import Path

IDEAL = """ground_reflection = false
shadowing_db = 0
scatter_db = 0
repeatability_db = 0
device_offset_db = 0
fading_db = 0
"""
POINTS = "[survey]\npoints = [[0, 0], [10, 0], [0, 40], [90, 70]]\n"


def write_site(extra="", name="site.toml"):
    Path(name).write_text(f"[area]\nsize_m = [300, 200]\n[nodes]\nbases = [[0, 0]]\n{extra}")


def write_testbed(medium="seed = 1", radios=("a", "b"), name="testbed.toml"):
    tables = "".join(f'[radios.{radio}]\ndriver = "sim"\n' for radio in radios)
    Path(name).write_text(f"{tables}[medium]\n{medium}\n")
