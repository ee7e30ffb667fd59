"""What can be made to go wrong with a module. Loss on the air is the medium's to plant."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Faults:
    noise: Callable[[], bytes] | None = None
    """Gives the stray bytes that come before each frame."""
    busy_every: int | None = None
    """Every nth packet finds the channel busy."""
    after_packets: dict[int, Callable[[], None]] = field(default_factory=dict)
    """What happens once the module has been asked to send this many packets."""
    before_command: Callable[[str], None] | None = None
    """Called as each AT command arrives, by wire or by air."""
