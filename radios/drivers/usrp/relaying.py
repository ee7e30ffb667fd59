"""Setting a USRP to relay, and putting it and its neighbour back afterwards."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from radios.drivers.usrp.device import LONGEST_FRAME_BYTES, Device, Tuning
from radios.drivers.usrp.isolation import require_isolation
from radios.drivers.usrp.options import check_frequency
from radios.traffic.outbox import start_afresh
from sitemodel.errors import InputError

if TYPE_CHECKING:
    from radios.drivers.usrp.radio import UsrpRadio

_log = logging.getLogger(__name__)

_TURN_S = 0.25
_QUIET_S, _QUIET_PACKETS = 0.06, 5
"""A half-duplex relay speaks once it has heard nothing for the longer of these."""


@dataclass
class Turns:
    """A sender speaks for a quarter of a second, and then waits for its half-duplex relays."""

    wait_s: float = 0.0
    held_s: float = 0.0
    """How long this radio, as such a relay, may keep a packet."""
    _spoken_s: float = 0.0

    def before_sending(self, device: Device, frame_bytes: int) -> None:
        if not self.wait_s:
            return
        if self._spoken_s + device.air_s(frame_bytes) > _TURN_S:
            device.pause(self.wait_s)
            self._spoken_s = 0.0
        self._spoken_s += device.air_s(frame_bytes)


@contextmanager
def forwarding(previous: "UsrpRadio", relay: "UsrpRadio", following: "UsrpRadio") -> Iterator[None]:
    heard_hz = previous.tuning.tx_hz
    sent_hz = heard_hz + relay.options.shift_hz
    _check(relay, sent_hz)
    with ExitStack() as undo:
        undo.callback(_restore, following, following.tuning)
        undo.callback(_restore, relay, relay.tuning)
        relay.origin = previous.origin
        relay.retune(relay.tuning._replace(rx_hz=heard_hz, tx_hz=sent_hz))
        quiet_s = 0.0
        if relay.options.half_duplex:
            quiet_s = _take_turns(relay)
        else:
            relay.isolation_db = round(require_isolation(relay))
        relay.device.start("modem")  # a probe would be taken for the next radio's noise floor
        following.retune(following.tuning._replace(rx_hz=sent_hz, tx_hz=sent_hz))
        relay.device.start(relay.options.relay, quiet_s)
        start_afresh(relay)
        yield
        start_afresh(relay)  # which counts its overflows, and notices if it was unplugged


def _check(relay: "UsrpRadio", sent_hz: float) -> None:
    options = relay.options
    try:
        check_frequency(sent_hz)
    except InputError as error:
        raise InputError(f"radio '{relay.name}', after its 'shift_hz': {error}") from None
    if options.half_duplex:
        return
    if options.antenna != "RX2":
        raise InputError(
            f"radio '{relay.name}' cannot listen on TX/RX while it sends. Give it a second "
            'antenna and antenna = "RX2", or set half_duplex = true.'
        )
    if abs(options.shift_hz) < options.sample_rate_hz:
        _log.warning(
            "radio '%s': its two channels overlap, being %g MHz wide and %g MHz apart. Raise "
            "'shift_hz', or lower 'sample_rate_hz'.",
            *(relay.name, options.sample_rate_hz / 1e6, abs(options.shift_hz) / 1e6),
        )


def _take_turns(relay: "UsrpRadio") -> float:
    quiet_s = max(_QUIET_S, _QUIET_PACKETS * relay.device.air_s(LONGEST_FRAME_BYTES))
    relay.turns.held_s = _TURN_S + 2 * quiet_s
    relay.origin.turns.wait_s += relay.turns.held_s
    return quiet_s


def _restore(radio: "UsrpRadio", tuning: Tuning) -> None:
    was_relaying = radio.origin is not radio
    radio.origin.turns, radio.turns, radio.origin = Turns(), Turns(), radio
    if radio.device.worker.failed:
        return
    if was_relaying:
        radio.device.start("modem")
    radio.retune(tuning)
