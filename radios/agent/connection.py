"""The controller's socket to one agent: a request is sent until it is answered."""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import zmq
from zmq.utils.monitor import recv_monitor_message

from radios.agent.keys import ControllerKeys
from radios.agent.messages import MAX_BYTES, AgentReply, AgentRequest, Call, decode, encode
from radios.agent.sockets import Address, prepare
from sitemodel.errors import RadioError

_FIRST_CONTACT_S = 4.0
_SHORT_TIMEOUT_S = 2.0
_POLL_MS = 20
_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class Lapsed(Exception):
    """The agent no longer knows this session: it restarted, or the lease ran out."""


class Connection:
    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        address: Address,
        keys: ControllerKeys | None,
        lease_s: float,
    ) -> None:
        self.address, self._context, self._keys, self._lease_s = address, context, keys, lease_s
        self._period_s = min(1.0, lease_s / 5)
        self._request = self._first_request()
        self.resent = False
        """The request went out more than once, so a lost session may have carried it out."""
        self._timeout_s = lease_s
        self._contacted = False
        self._heard_s = self._sent_s = 0.0
        self._failure: str | None = None
        """Why the agent was given up. The heartbeat clears it when the agent answers again."""
        self._socket = self._new_socket()
        self._handshakes = self._socket.get_monitor_socket(_HANDSHAKE_FAILED)
        self._socket.connect(f"tcp://{address}")
        self._closing = threading.Event()
        self._heartbeat = threading.Thread(target=self._send_heartbeats, daemon=True)
        self._heartbeat.start()

    @property
    def in_session(self) -> bool:
        return self._request.number > 0

    def post(self, calls: list[Call]) -> bool:
        """Send a request with these calls. Returns False, sending nothing, if they do not fit."""
        if self._failure:
            raise RadioError(self._failure)
        request = replace(self._request, number=self._request.number + 1, calls=calls, part=0)
        if len(frame := encode(request)) > MAX_BYTES:
            return False
        self._request, self.resent, self._heard_s = request, False, time.monotonic()
        self._send(frame)
        return True

    def answer(self, meanwhile: Callable[[], object]) -> str:
        """Wait for the reply to the last request, and return the JSON of its `Answers`."""
        parts = []
        while True:
            reply = self._await_reply(meanwhile)
            parts.append(reply.text)
            if reply.status == "done":
                return "".join(parts)
            self._request = replace(self._request, calls=[], part=len(parts))
            self._send(encode(self._request))

    @contextmanager
    def short_timeout(self) -> Iterator[None]:
        self._timeout_s = min(self._lease_s, _SHORT_TIMEOUT_S)
        try:
            yield
        finally:
            self._timeout_s = self._lease_s

    def end_session(self) -> None:
        """Tell the agent to stop and close the radios, as it will anyway when the lease ends."""
        if self.in_session:
            self._request = replace(self._request, last=True)
            with self.short_timeout(), suppress(RadioError, Lapsed):
                self.post([])
                self._await_reply(lambda: None)
        self._request = self._first_request()

    def close(self) -> None:
        self._closing.set()
        try:
            self.end_session()
        finally:
            self._heartbeat.join()
            self._socket.disable_monitor()
            self._handshakes.close(0)
            self._socket.close()

    def _first_request(self) -> AgentRequest:
        who = f"{socket.gethostname():.150}, process {os.getpid()}"
        return AgentRequest(
            session=uuid.uuid4().hex, number=0, controller=who, lease_s=self._lease_s
        )

    def _await_reply(self, meanwhile: Callable[[], object]) -> AgentReply:
        while True:
            try:
                reply = self._read(self._socket.recv())
            except zmq.Again:
                meanwhile()
                self._resend_or_give_up()
                continue
            request = self._request
            if (reply.session, reply.number) != (request.session, request.number):
                continue
            if reply.status == "lapsed":
                self._request = self._first_request()
                raise Lapsed
            if reply.status != "working" and reply.part == request.part:
                return reply

    def _read(self, frame: bytes) -> AgentReply:
        try:
            reply = decode(AgentReply, [frame])
        except ValueError as error:
            raise RadioError(f"the agent at {self.address} is not understood: {error}.") from None
        if reply.status == "refused":
            raise RadioError(f"the agent at {self.address} refused a message: {reply.text}.")
        self._contacted, self._heard_s = True, time.monotonic()
        return reply

    def _resend_or_give_up(self) -> None:
        now_s = time.monotonic()
        timeout_s = self._timeout_s if self._contacted else _FIRST_CONTACT_S
        if (failure := self._key_failure()) or now_s - self._heard_s > timeout_s:
            self._failure = failure or (
                f"the agent at {self.address} has not answered for {timeout_s:g} s. "
                "Check that `relaybench agent` runs there, the network, and the keys."
            )
            self._request = self._first_request()
            raise RadioError(self._failure)
        if now_s - self._sent_s > self._period_s:
            self.resent = True
            self._send(encode(self._request))

    def _key_failure(self) -> str | None:
        """Explain a failed handshake, if any. After first contact, keys cannot be the cause."""
        if self._contacted or not self._handshakes.poll(0):
            return None
        event = recv_monitor_message(self._handshakes)["event"]
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            cause = "it does not allow this controller. Copy controller.key into its allowed folder"
        elif self._keys:
            cause = "it has another key than the one that the testbed names, or has none"
        else:
            cause = 'it needs keys, or is no agent. Name its public key: key = "keys/HOST.key"'
        return f"the agent at {self.address} refused the connection: {cause}."

    def _send(self, frame: bytes) -> None:
        self._sent_s = time.monotonic()
        with suppress(zmq.Again):  # the queue is full of earlier tries
            self._socket.send(frame, zmq.NOBLOCK)

    def _send_heartbeats(self) -> None:
        """Send heartbeats, so that the agent keeps our radios reserved between measurements."""
        with self._new_socket() as beats:
            beats.connect(f"tcp://{self.address}")
            while not self._closing.wait(self._period_s):
                beat = AgentRequest(session=self._request.session, number=0)
                with suppress(zmq.Again):
                    beats.send(encode(beat), zmq.NOBLOCK)
                while beats.poll(0):
                    beats.recv()
                    self._heard_s, self._failure = time.monotonic(), None

    def _new_socket(self) -> zmq.Socket[bytes]:
        dealer = self._context.socket(zmq.DEALER)
        prepare(dealer, self.address)
        dealer.rcvtimeo = _POLL_MS
        if self._keys:
            dealer.curve_publickey, dealer.curve_secretkey = self._keys.own
            dealer.curve_serverkey = self._keys.agent
        return dealer
