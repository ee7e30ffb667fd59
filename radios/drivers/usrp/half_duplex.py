"""Time sharing between a sender and its half-duplex relays, which cannot listen as they send."""

from dataclasses import dataclass

from radios.drivers.usrp.device import LONGEST_FRAME_BYTES, Device

_TURN_S = 0.25
_QUIET_S, _QUIET_PACKETS = 0.06, 5
"""A half-duplex relay sends after a silence of this many seconds or packets, whichever is more."""


@dataclass
class Turns:
    """A sender transmits for a quarter of a second, then pauses for its half-duplex relays."""

    wait_s: float = 0.0
    held_s: float = 0.0
    """The longest that this radio may hold a packet while it acts as a half-duplex relay."""
    _sent_s: float = 0.0

    def before_sending(self, device: Device, frame_bytes: int) -> None:
        if not self.wait_s:
            return
        if self._sent_s + device.air_s(frame_bytes) > _TURN_S:
            device.pause(self.wait_s)
            self._sent_s = 0.0
        self._sent_s += device.air_s(frame_bytes)

    def follow(self, sender: "Turns", relay: Device) -> float:
        """Make `sender` pause for this relay. Returns the silence that starts the relay's turn."""
        quiet_s = max(_QUIET_S, _QUIET_PACKETS * relay.air_s(LONGEST_FRAME_BYTES))
        self.held_s = _TURN_S + 2 * quiet_s
        sender.wait_s += self.held_s
        return quiet_s
