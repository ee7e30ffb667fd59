import pytest

from tests.radios.drivers.xbee.benches import XBees


@pytest.fixture
def xbees():
    with XBees() as bench:
        yield bench
