import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from relaybench.cli import main

pytest.register_assert_rewrite("tests.radios.contract")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
os.environ["RELAYBENCH_PROGRESS"] = "off"  # or what a command prints would depend on its speed


@pytest.fixture(scope="session")
def shared():
    """The folder of field data and benchmark instances, which are not ours to ship."""
    folder = os.environ.get("RELAYBENCH_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RELAYBENCH_SHARED does not name the folder of field data and instances")
    return Path(folder)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command in this process, with an empty folder as its workspace."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return run
