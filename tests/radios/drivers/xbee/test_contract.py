import pytest

from tests.radios.contract import RadioContract


@pytest.mark.parametrize("api_mode", [1, 2])
@pytest.mark.parametrize("product", ["s1-pro", "s2c", "xbee3-pro", "zigbee", "digimesh"])
class TestEmulatedXBee(RadioContract):
    @pytest.fixture
    def rig(self, xbees, product, api_mode):
        xbees.pair(product, AP=api_mode)
        with xbees.testbed().open() as rig:
            yield rig
