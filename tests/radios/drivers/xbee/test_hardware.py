"""The contract suite on real modules: the first two radios of the testbed in RELAYBENCH_TESTBED."""

import os
from pathlib import Path

import pytest

from relaybench.files.testbed import read_testbed
from tests.radios.contract import RadioContract

# Without one there is nothing to collect, which keeps a run with no hardware free of skips.
if os.environ.get("RELAYBENCH_TESTBED"):

    class TestRealRadios(RadioContract):
        @pytest.fixture
        def rig(self):
            with read_testbed(Path(os.environ["RELAYBENCH_TESTBED"])).open() as rig:
                yield rig
