"""One controller's requests, each carried out once and in order, on a thread of their own."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from pydantic import ValidationError

from radios.agent.leases import Lease
from radios.agent.messages import (
    PART_CHARACTERS,
    AgentReply,
    AgentRequest,
    Answers,
    Status,
    complaint,
    encode,
)
from radios.agent.operations import ATTENTION_S, Operations
from sitemodel.errors import InputError, RadioError, RelaybenchError

_log = logging.getLogger(__name__)
_CLOSING_S = 10.0


class Session:
    def __init__(
        self, name: str, lease: Lease, operations: Operations, finished: Callable[["Session"], None]
    ) -> None:
        self._name, self.lease, self.peer = name, lease, b""
        self._operations, self._finished = operations, finished
        self._number = 0
        self._answered = 0, ""
        """The last request's number and answers, kept until the next shows that they arrived."""
        self._requests: SimpleQueue[AgentRequest | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def over(self) -> bool:
        return not self._thread.is_alive()

    def take(self, peer: bytes, request: AgentRequest) -> AgentReply | None:
        """The reply, unless it will follow when the work is done."""
        if self.lease.ended.is_set():
            closing = request.last and not self.over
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
        reply = AgentReply(session=self._name, number=self._number, status="working")
        if number != self._number:
            return reply
        start, end = part * PART_CHARACTERS, (part + 1) * PART_CHARACTERS
        status: Status = "more" if end < len(text) else "done"
        return replace(reply, status=status, part=part, text=text[start:end])

    def end(self) -> None:
        self.lease.ended.set()
        self._requests.put(None)

    def join(self) -> None:
        self._thread.join(_CLOSING_S)

    def _work(self) -> None:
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
                return self._requests.get(timeout=ATTENTION_S if self._operations.busy else None)
            except Empty:
                self._operations.attend()

    def _carry_out(self, request: AgentRequest) -> Answers:
        values: list[Any] = [None] * len(request.calls)
        errors = {}
        for place, (operation, radio, arguments) in enumerate(request.calls):
            try:
                values[place] = self._call(operation, radio, arguments)
            except RelaybenchError as error:
                errors[place] = error.exit_status, str(error)
        return Answers(values, errors, self._operations.holdings.medium.take_air())

    def _call(self, operation: str, radio: str, arguments: list[Any]) -> Any:
        try:
            return self._operations.call(operation, radio, arguments)
        except ValidationError as error:
            raise InputError(f"'{operation}' was refused: {complaint(error)}.") from None
        except RelaybenchError:
            raise
        except Exception as error:  # a driver's bug must not take the other radios with it
            _log.exception("radio '%s': '%s' failed", radio, operation)
            raise RadioError(f"radio '{radio}' failed on its agent: {error!r}.") from error
