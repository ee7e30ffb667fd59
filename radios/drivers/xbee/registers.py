"""A local or remote module's AT registers. Changes are not saved to flash, and can be undone."""

from collections.abc import Callable

from radios.drivers.xbee.packets import ApiReply
from sitemodel.errors import InputError, RadioError


class Registers:
    def __init__(self, radio: str, ask: Callable[[str, bytes], ApiReply]) -> None:
        """`ask` runs one AT command, and raises `RadioError` if it gets no reply."""
        self.radio, self._ask = radio, ask
        self.found: dict[str, bytes] = {}
        """The original value of each register that we changed."""
        self.wanted: dict[str, bytes] = {}

    def read(self, name: str) -> bytes | None:
        """Return a register's bytes, or None if this firmware has no such register."""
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
        """Run a command, or make a change that `restore` will not undo. True if it was accepted."""
        return self._ask(name, value).status == 0

    def try_set(self, name: str, number: int) -> bool:
        """Change a register if the firmware has it. True if it then reads back as asked."""
        if not (present := self.read(name)):
            return False
        value = number.to_bytes(max(len(present), (number.bit_length() + 7) // 8))
        if value == present:
            return True
        if not self.run(name, value):
            return False
        self.found.setdefault(name, present)
        self.wanted[name] = value
        return self.get(name) == number

    def set(self, name: str, number: int, meaning: str) -> None:
        if not self.try_set(name, number):
            raise InputError(
                f"radio '{self.radio}' refuses {meaning} ({name} = {number:X} hex). "
                "Choose a value that its model allows."
            )

    def restore(self) -> None:
        for name, value in reversed(list(self.found.items())):
            self.run(name, value)
            del self.found[name], self.wanted[name]
