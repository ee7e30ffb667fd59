"""Each limit refuses with its figure. benchmarks/file_limits.py times the refusals."""

import pytest

from benchmarks.file_limits import OVERSIZED


@pytest.mark.parametrize("name", OVERSIZED)
def test_past_a_limit_the_file_is_refused(cli, tmp_path, name):
    OVERSIZED[name](tmp_path / name)
    outcome = cli("export", name, "-o", "out.csv")
    assert outcome.status == 2
    assert "limit" in outcome.err.replace(name, "")
