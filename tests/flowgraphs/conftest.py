import contextlib

import pytest

from radios.drivers.usrp.worker import Worker
from tests.radios.usrp_rigs import gnuradio_python


@pytest.fixture(scope="module")
def worker():
    with contextlib.closing(Worker(gnuradio_python(), "twins")) as worker:
        yield worker
