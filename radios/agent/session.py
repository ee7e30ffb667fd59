"""One controller's requests, each carried out once and in order, on a thread of their own."""

import threading
from collections.abc import Callable
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from radios.agent.messages import PART_CHARACTERS, AgentReply, AgentRequest, Answers, Status, encode
from radios.agent.operations import POLL_S, Operations
from sitemodel.errors import RelaybenchError


class Session(threading.Thread):
    def __init__(
        self, key: str, operations: Operations, finished: Callable[["Session"], None]
    ) -> None:
        super().__init__(daemon=True)
        self._key, self.lease, self.peer = key, operations.holdings.lease, b""
        self._operations, self._finished = operations, finished
        self._number = 0
        self._answered = 0, ""
        """The last request's number and answers, kept until the next shows that they arrived."""
        self._requests: SimpleQueue[AgentRequest | None] = SimpleQueue()
        self.start()

    def take(self, peer: bytes, request: AgentRequest) -> AgentReply | None:
        """Accept a request. Returns the reply, or None if it will follow when the work is done."""
        if self.lease.ended.is_set():
            closing = request.last and self.is_alive()
            return AgentReply.to(request, "working" if closing else "lapsed")
        self.lease.renew()
        if request.number == 0 or request.number < self._number:
            return AgentReply.to(request, "working")
        self.peer = peer
        if request.number == self._number:
            return self.reply(request.part)
        self._number = request.number
        if request.last:
            self.lease.ended.set()  # which cuts short whatever is being sent
        self._requests.put(request)
        return None

    def reply(self, part: int = 0) -> AgentReply:
        number, text = self._answered
        reply = AgentReply(session=self._key, number=self._number, status="working")
        if number != self._number:
            return reply
        start, end = part * PART_CHARACTERS, (part + 1) * PART_CHARACTERS
        status: Status = "more" if end < len(text) else "done"
        return replace(reply, status=status, part=part, text=text[start:end])

    def end(self) -> None:
        self.lease.ended.set()
        self._requests.put(None)

    def run(self) -> None:
        try:
            while request := self._next_request():
                answers = self._carry_out(request)
                if request.last:
                    self._operations.holdings.close()
                    self.end()
                self._answered = request.number, encode(answers).decode()
                self._finished(self)
        finally:
            self.end()
            self._operations.holdings.close()

    def _next_request(self) -> AgentRequest | None:
        while True:
            try:
                return self._requests.get(timeout=POLL_S if self._operations.busy else None)
            except Empty:
                self._operations.poll()

    def _carry_out(self, request: AgentRequest) -> Answers:
        values: list[Any] = [None] * len(request.calls)
        errors = {}
        for place, (operation, radio, arguments) in enumerate(request.calls):
            try:
                values[place] = self._operations.call(operation, radio, arguments)
            except RelaybenchError as error:
                errors[place] = error.exit_status, str(error)
        return Answers(values, errors, self._operations.holdings.medium.take_air())
