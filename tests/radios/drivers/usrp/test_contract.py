import pytest

from tests.radios.contract import RadioContract
from tests.radios.usrp_rigs import emulated, twin_testbed

PLACES = {"a": (0, 0), "b": (5, 0)}


class SharedRig(RadioContract):
    """Starting GNU Radio is slow, so the tests share a rig until one of them closes a radio."""

    @pytest.fixture
    def rig(self, request, open_rig, rigs):
        if not rigs:
            rigs.append(open_rig())
        yield rigs[0]
        if "closed" in request.node.name:
            rigs.pop().close()

    @pytest.fixture(scope="class")
    @classmethod
    def rigs(cls, open_rig):
        rigs = []
        yield rigs
        for rig in rigs:
            rig.close()


class TestTwin(SharedRig):
    @pytest.fixture(scope="class", params=["gmsk", "ofdm"])
    @classmethod
    def open_rig(cls, request):
        return lambda: twin_testbed(PLACES, modem=request.param).open(simulate=True)


class TestThroughLibuhd(SharedRig):
    @pytest.fixture(scope="class")
    @classmethod
    def open_rig(cls):
        with emulated(PLACES) as lab:
            yield lab.testbed().open
