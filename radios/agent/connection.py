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

from radios.agent.addresses import Address
from radios.agent.keys import ControllerKeys
from radios.agent.messages import MAX_BYTES, AgentReply, AgentRequest, Call, decode, encode
from radios.agent.sockets import prepare
from sitemodel.errors import RadioError

_FIRST_CONTACT_S = 4.0
_FAREWELL_S = 2.0
_GLANCE_MS = 20
_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class Lapsed(Exception):
    """The agent no longer knows this session."""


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
        self._patience_s = lease_s
        self._met = False
        self._heard_s = self._sent_s = 0.0
        self._trouble: str | None = None
        """Why the agent was given up. The heartbeat clears it when the agent answers again."""
        self._socket = self._new_socket()
        self._handshakes = self._socket.get_monitor_socket(_HANDSHAKE_FAILED)
        self._connect(self._socket)
        self._closing = threading.Event()
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    @property
    def in_session(self) -> bool:
        return self._request.number > 0

    def post(self, calls: list[Call]) -> bool:
        """False, and nothing is sent, if the calls do not fit in a message."""
        if self._trouble:
            raise RadioError(self._trouble)
        request = replace(self._request, number=self._request.number + 1, calls=calls, part=0)
        if len(frame := encode(request)) > MAX_BYTES:
            return False
        self._request, self.resent, self._heard_s = request, False, time.monotonic()
        self._send(frame)
        return True

    def answer(self, meanwhile: Callable[[], object]) -> str:
        """The JSON of the answers to what was posted."""
        parts = []
        while True:
            reply = self._await_reply(meanwhile)
            parts.append(reply.text)
            if reply.status == "done":
                return "".join(parts)
            self._request = replace(self._request, calls=[], part=len(parts))
            self._send(encode(self._request))

    @contextmanager
    def hurried(self) -> Iterator[None]:
        self._patience_s = min(self._lease_s, _FAREWELL_S)
        try:
            yield
        finally:
            self._patience_s = self._lease_s

    def end_session(self) -> None:
        """The agent stops what it is doing and closes the radios. If it cannot hear, later."""
        if self.in_session:
            self._request = replace(self._request, last=True)
            with self.hurried(), suppress(RadioError, Lapsed):
                self.post([])
                self._await_reply(lambda: None)
        self._request = self._first_request()

    def close(self) -> None:
        self._closing.set()
        try:
            self.end_session()
        finally:
            self._heart.join()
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
                self._persist()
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
        self._met, self._heard_s = True, time.monotonic()
        return reply

    def _persist(self) -> None:
        now_s = time.monotonic()
        patience_s = self._patience_s if self._met else _FIRST_CONTACT_S
        if (trouble := self._key_trouble()) or now_s - self._heard_s > patience_s:
            self._trouble = trouble or (
                f"the agent at {self.address} has not answered for {patience_s:g} s. "
                "Check that `relaybench agent` runs there, the network, and the keys."
            )
            self._request = self._first_request()
            raise RadioError(self._trouble)
        if now_s - self._sent_s > self._period_s:
            self.resent = True
            self._send(encode(self._request))

    def _key_trouble(self) -> str | None:
        """Once the agent has been met, a failed handshake is only a bad connection."""
        if self._met or not self._handshakes.poll(0):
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

    def _beat(self) -> None:
        """Keeps the lease while the controller waits for a person to walk to the next point."""
        with self._connect(self._new_socket()) as beats:
            while not self._closing.wait(self._period_s):
                with suppress(zmq.Again):
                    beats.send(
                        encode(AgentRequest(session=self._request.session, number=0)), zmq.NOBLOCK
                    )
                while beats.poll(0):
                    beats.recv()
                    self._heard_s, self._trouble = time.monotonic(), None

    def _new_socket(self) -> zmq.Socket[bytes]:
        dealer = self._context.socket(zmq.DEALER)
        prepare(dealer, self.address)
        dealer.rcvtimeo = _GLANCE_MS
        if self._keys:
            dealer.curve_publickey, dealer.curve_secretkey = self._keys.own
            dealer.curve_serverkey = self._keys.agent
        return dealer

    def _connect(self, dealer: zmq.Socket[bytes]) -> zmq.Socket[bytes]:
        dealer.connect(f"tcp://{self.address}")
        return dealer
