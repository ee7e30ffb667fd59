import pytest

from tests.radios.contract import RadioContract
from tests.radios.rigs import sim_testbed


class TestSimRadio(RadioContract):
    @pytest.fixture
    def rig(self):
        with sim_testbed({"a": (0, 0), "b": (20, 0)}).open() as rig:
            yield rig
