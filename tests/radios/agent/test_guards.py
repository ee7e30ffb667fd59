"""Keys, bad messages and leases. After each refusal the agent must still serve."""

import json
import os
import signal
import stat
import time
from contextlib import suppress
from pathlib import Path

import pytest
import zmq
from hypothesis import given, strategies as st

import relaybench
from radios.agent import server
from radios.agent.messages import MAX_BYTES, AgentRequest, decode
from radios.agent.sockets import Address
from radios.radio import Settings
from relaybench.files.testbed import read_testbed
from tests.processes import Command
from tests.radios.drivers.xbee.benches import XBees
from tests.relaybench.workspaces import write_testbed


def link(cli, agent, keys=""):
    Path("testbed.toml").write_text(agent.tables(keys=keys))
    return cli("link", "a", "b", "--packets", 5)


def test_only_an_allowed_controller_with_the_agents_key_is_served(cli, start_agent):
    assert "--keys pi" in cli("keys", "pi", "other").out
    cli("keys", "pi", "-o", "stranger")
    Path("stranger/pi.key").write_bytes(Path("keys/pi.key").read_bytes())
    agent = start_agent("host", "ab", "--keys", "keys/pi")
    for keys, cause in [
        ('key = "stranger/pi.key"', "does not allow this controller"),
        ('key = "keys/other.key"', "another key"),
        ("", "needs keys"),
    ]:
        outcome = link(cli, agent, keys)
        assert (outcome.status, cause in outcome.err) == (3, True), outcome.err
        assert link(cli, agent, 'key = "keys/pi.key"').status == 0


def test_keys_are_private_and_never_replaced(cli):
    cli("keys", "pi")
    secrets = {path: path.read_bytes() for path in Path("keys").rglob("*.key_secret")}
    cli("keys", "pi", "later")
    assert len(secrets) == 2
    for path, secret in secrets.items():
        assert path.read_bytes() == secret
        assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o600
    assert cli("keys", "../pi").status == 2


@pytest.mark.parametrize(
    ("spoilt", "text", "cause"),
    [
        ("allowed/controller.key", None, "lists no controller"),
        ("allowed/controller.key", 'curve\n  public-key = "short"', "not a key file"),
        ("agent.key_secret", "hello", "not a key file"),
        ("agent.key_secret", None, "no such key file"),
    ],
)
def test_an_agent_does_not_start_on_damaged_keys(cli, spoilt, text, cause):
    write_testbed()
    relaybench.make_keys("pi")
    path = Path("keys/pi", spoilt)
    path.write_text(text) if text else path.unlink()
    with (
        pytest.raises(relaybench.InputError, match=cause),
        relaybench.agent(listen="127.0.0.1:0", keys="keys/pi"),
    ):
        pass


@pytest.mark.parametrize("address", ["0.0.0.0:5750", "*:5750", "[::]:5750", "pi.example"])
def test_beyond_loopback_both_ends_insist_on_keys(cli, monkeypatch, address):
    def no_socket(*arguments):
        pytest.fail("a socket was about to be made")

    monkeypatch.setattr(server, "_listen", no_socket)
    monkeypatch.setattr("radios.agent.hosts.Connection", no_socket)
    write_testbed()
    with pytest.raises(relaybench.InputError, match="needs keys"), relaybench.agent(listen=address):
        pass
    Path("testbed.toml").write_text(f'[radios.a]\ndriver = "agent"\naddress = "{address}"')
    testbed = read_testbed(Path("testbed.toml"))
    with pytest.raises(relaybench.InputError, match="needs keys"), testbed.open() as rig:
        rig.radio("a")


@pytest.mark.parametrize(
    ("text", "address"),
    [("localhost", "127.0.0.1:5750"), ("tcp://pi:6", "pi:6"), ("[::1]:7", "[::1]:7")],
)
def test_addresses_are_read_as_people_write_them(text, address):
    assert str(Address.parse(text)) == address


@pytest.mark.parametrize("text", ["", "pi:port", "pi:70000", "http://pi:1", "::1"])
def test_what_is_no_address_is_refused(text):
    with pytest.raises(relaybench.InputError, match="HOST:PORT"):
        Address.parse(text)


def request(**fields):
    return json.dumps({"version": 1, "session": "test", "number": 1, **fields}).encode()


@pytest.fixture
def dealer(start_agent):
    agent = start_agent("host", "ab")
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(f"tcp://{agent.address}")
        yield agent, socket


def test_malformed_messages_are_refused_with_a_reason(cli, dealer):
    agent, socket = dealer
    for frames, reason in [
        ([b"\xff\x00 hello"], "expected value"),
        ([b"[" * 100_000], "recursion"),
        ([b"[]"], "JSON object"),
        ([request(version=2)], "same release"),
        ([request(number="many")], "number"),
        ([request(calls=[["hold"]])], "calls"),
        ([request(), b"more"], "one frame"),
    ]:
        socket.send_multipart(frames)
        reply = socket.recv_json()
        assert (reply["status"], reason in reply["text"]) == ("refused", True), reply
    calls = [["__init__", "a", []], ["probe", "a", [-1]], ["send", "a", [["zz"], None, 0]]]
    socket.send(request(calls=[*calls, ["heard", "a", []]]))
    _, errors, _ = json.loads(socket.recv_json()["text"])
    assert [status for status, _ in errors.values()] == [2, 2, 2, 3]
    assert link(cli, agent).status == 0


def test_an_oversized_message_is_hung_up_on(cli, dealer):
    agent, socket = dealer
    with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hang_ups:
        socket.send(request(padding="x" * MAX_BYTES))
        assert hang_ups.poll(60_000)
        socket.disable_monitor()
    assert not socket.poll(0)
    assert link(cli, agent).status == 0


def test_a_request_sent_twice_is_carried_out_once(dealer):
    _, socket = dealer
    sending = request(calls=[["hold", "a", ["a", {}]], ["send", "a", [["00"], None, 0]]])
    replies = []
    for _ in range(2):
        socket.send(sending)
        replies.append(socket.recv_json())
    assert replies[0] == replies[1]
    assert [event[0] for event in json.loads(replies[1]["text"])[2]] == ["tune", "send"]


@given(
    st.binary()
    | st.dictionaries(st.sampled_from(["version", "number", "calls"]), st.integers(0, 2)).map(
        lambda d: json.dumps(d).encode()
    )
)
def test_any_bytes_that_lack_a_session_are_refused(frame):
    with pytest.raises(ValueError, match=r"\w"):
        decode(AgentRequest, [frame])


def test_one_controller_holds_a_radio_at_a_time(cli, start_agent):
    agent = start_agent("host", "abc")
    Path("testbed.toml").write_text(agent.tables())
    with read_testbed(Path("testbed.toml")).open() as rig:
        rig.radio("a")
        outcome = cli("link", "a", "b")
        assert (outcome.status, f"process {os.getpid()}" in outcome.err) == (3, True)
        assert cli("link", "b", "c").status == 0
    assert cli("link", "a", "b").status == 0


def test_a_controller_that_comes_back_after_its_lease_finds_its_settings(start_agent, start_proxy):
    agent = start_agent("host", "ab")
    proxy = start_proxy(agent)
    Path("testbed.toml").write_text(agent.tables(proxy.address, "lease_s = 3"))
    with read_testbed(Path("testbed.toml")).open() as rig:
        wanted = rig.radio("a").apply(Settings(power_dbm=4, channel=20))
        proxy.cut(float("inf"))
        agent.process.await_line("radio 'a' is free")
        proxy.cut(0)
        while True:
            with suppress(relaybench.RadioError):  # the connection takes a moment to mend
                assert rig.radio("a").apply(Settings()) == wanted
                break


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signals to send")
@pytest.mark.parametrize(("ending", "lease_s"), [("SIGKILL", 4), ("SIGINT", 600)])
def test_an_agent_whose_controller_has_gone_stops_transmitting(start_agent, ending, lease_s):
    with XBees() as xbees:
        xbees.pair()
        xbees.write("host.toml")
        agent = start_agent("host", "", extra=Path("host.toml").read_text())
        agent.radios = ["a", "b"]
        Path("testbed.toml").write_text(agent.tables(keys=f"lease_s = {lease_s}"))
        sent, fates = [], xbees.medium.fates
        xbees.medium.fates = lambda *arguments: sent.append(1) or fates(*arguments)
        controller = Command("link", "a", "b", "--packets", 1_000_000)
        while len(sent) < 20:
            time.sleep(0.01)
        controller.signal(getattr(signal, ending))
        agent.process.await_line("radio 'a' is free")
        before = len(sent)
        time.sleep(0.3)
        assert len(sent) == before < 1_000_000
        controller.wait()


def test_the_systemd_unit_runs_a_command_that_exists(cli):
    unit = Path(__file__).parents[3] / "examples/hosts/relaybench-agent.service"
    (line,) = (line for line in unit.read_text().splitlines() if line.startswith("ExecStart="))
    outcome = cli(*line.split()[1:], "--help")
    assert outcome.status == 0
