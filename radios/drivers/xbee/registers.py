"""A module's settings, near or far: changed in memory only, and put back as they were found."""

from collections.abc import Callable

from radios.drivers.xbee.packets import ApiReply
from sitemodel.errors import InputError, RadioError

Ask = Callable[[str, bytes], ApiReply]
"""Run one AT command. Raises `RadioError` if no reply can be had."""


class Registers:
    def __init__(self, radio: str, ask: Ask) -> None:
        self.radio, self._ask = radio, ask
        self.found: dict[str, bytes] = {}
        """The first value of each register that was changed."""
        self.wanted: dict[str, bytes] = {}

    def read(self, name: str) -> bytes | None:
        """None if this firmware has no such register."""
        reply = self._ask(name, b"")
        return reply.value if reply.status == 0 else None

    def get(self, name: str) -> int | None:
        value = self.read(name)
        return int.from_bytes(value) if value else None

    def require(self, name: str) -> bytes:
        if not (value := self.read(name)):
            raise RadioError(
                f"radio '{self.radio}' does not report {name}, which every supported XBee does. "
                "Check its model and firmware."
            )
        return value

    def run(self, name: str, value: bytes = b"") -> bool:
        """A command, or a change that is not to be undone. True if the module took it."""
        return self._ask(name, value).status == 0

    def offer(self, name: str, number: int) -> bool:
        """Change a register if the firmware has it. True if it then reads back as asked."""
        if not (present := self.read(name)):
            return False
        value = number.to_bytes(max(len(present), (number.bit_length() + 7) // 8))
        if value != present:
            if not self.run(name, value):
                return False
            self.found.setdefault(name, present)
            self.wanted[name] = value
            return self.get(name) == number
        return True

    def set(self, name: str, number: int, meaning: str) -> None:
        if not self.offer(name, number):
            raise InputError(
                f"radio '{self.radio}' refuses {meaning} ({name} = {number:X} hex). "
                "Choose a value that its model allows."
            )

    def restore(self) -> None:
        for name, value in reversed(list(self.found.items())):
            self.run(name, value)
            del self.found[name], self.wanted[name]
