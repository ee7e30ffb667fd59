from pathlib import Path

import pytest

from relaybench.files.testbed import read_testbed
from tests.radios.contract import RadioContract
from tests.relaybench.workspaces import IDEAL


def open_rig(*agents):
    tables = "".join(agent.tables() for agent in agents)
    Path("testbed.toml").write_text(f"{tables}[medium]\nexponent = 2\n{IDEAL}")
    return read_testbed(Path("testbed.toml")).open()


class TestSimRadiosOnTwoAgents(RadioContract):
    @pytest.fixture
    def rig(self, start_agent):
        with open_rig(start_agent("one", "a"), start_agent("two", "b")) as rig:
            yield rig


class TestEmulatedXBeesOnAnAgent(RadioContract):
    @pytest.fixture
    def rig(self, start_agent):
        xbee = 'driver = "xbee"\nport = "unused-{radio}"\nbaud = 115200'
        with open_rig(start_agent("one", "ab", "--simulate", driver=xbee)) as rig:
            yield rig
