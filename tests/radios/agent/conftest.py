from contextlib import ExitStack, closing

import pytest

from tests.radios.agent.network import AgentProcess, Proxy


@pytest.fixture
def start_agent(cli):
    started = []

    def start(*arguments, **keywords):
        started.append(AgentProcess(*arguments, **keywords))
        return started[-1]

    yield start
    for agent in started:
        agent.process.kill()


@pytest.fixture
def start_proxy():
    with ExitStack() as proxies:
        yield lambda agent: proxies.enter_context(closing(Proxy(agent.address)))
