"""Forming a Zigbee network. Modules talk only inside one, and by default none will start it."""

import logging
import time
from collections.abc import Callable, Sequence

from radios.drivers.xbee import packets
from radios.drivers.xbee.module import Module
from sitemodel.errors import RadioError

_JOINED, _SCANNING = 0x00, 0xFF
_SCAN_S, _JOIN_S, _POLL_S = 10.0, 40.0, 0.1
_SHORTEST_DISCOVERY = 0x20  # in tenths of a second
_END_DEVICE = b"\x02"
_log = logging.getLogger(__name__)


def joined(module: Module) -> bool:
    return module.registers.get("AI") in (_JOINED, None)


def is_coordinator(module: Module) -> bool:
    """Whether the module is a coordinator. An S2 or S2B shows that in its firmware version."""
    registers = module.registers
    role = registers.get("CE")
    return registers.require("VR")[0] == 0x21 if role is None else role == 1


def form_network(modules: Sequence[Module]) -> None:
    """Bring the modules into one network: the one that some are in already, or a new one."""
    for module in modules:
        if module.registers.get("ID"):  # it may be about to find its own network
            _await(module, lambda state: state != _SCANNING, _SCAN_S)
    members = [*filter(is_coordinator, modules), *filter(joined, modules)]
    parent = members[0] if members else _start_network(modules)
    _await_joining(parent)
    pan_id = parent.registers.get("OP")
    for module in modules:
        if not joined(module):
            parent.registers.run("CB", b"\x02")  # lets others join for a while
            if pan_id and not module.registers.get("ID"):
                module.registers.try_set("ID", pan_id)
            _await_joining(module)
        if module.registers.get("OP") != pan_id:
            raise RadioError(
                f"radios '{parent.line.radio}' and '{module.line.radio}' are in different Zigbee "
                "networks. Give both the same 'pan_id' in the testbed."
            )


def dissolve_network(modules: Sequence[Module]) -> None:
    """Dissolve a network that we formed, on all modules at once, so that none rejoins it."""
    if any("CE" in module.registers.found for module in modules):
        for module in modules:
            module.registers.try_set("CE", 0)
            module.registers.try_set("ID", int.from_bytes(module.registers.require("SL")) << 1 | 1)


def find_routers(module: Module) -> set[bytes] | None:
    """Return the addresses of the other nodes that can forward, or None if discovery finds none."""
    registers = module.registers
    if (registers.get("NT") or 0) > _SHORTEST_DISCOVERY:
        registers.try_set("NT", _SHORTEST_DISCOVERY)
    window_s = (registers.get("NT") or _SHORTEST_DISCOVERY) / 10
    ticket = module.line.request(packets.at("ND"))
    module.line.wait(lambda: any(reply.status for reply in ticket.replies), window_s)
    module.check()
    # A node's answer: two addresses, its name up to a zero, its parent (2 bytes) and its role.
    nodes = [reply.value for reply in ticket.replies if reply.status == 0 and reply.value]
    routers = {node[2:10] for node in nodes if node[10:].partition(b"\0")[2][2:3] != _END_DEVICE}
    return routers if nodes else None


def _start_network(modules: Sequence[Module]) -> Module:
    first = modules[0].registers
    _log.info("Forming a Zigbee network for this run, with '%s' as coordinator.", first.radio)
    # With ID 0 a module joins any open network, a neighbour's included.
    given = [pan_id for module in modules if (pan_id := module.registers.get("ID"))]
    pan_id = given[0] if given else int.from_bytes(first.require("SL"))
    for module in modules:
        if not module.registers.get("ID"):
            module.registers.try_set("ID", pan_id)
    for module in modules:
        if module.registers.try_set("CE", 1):
            return module
    raise RadioError(
        f"radio '{first.radio}': no Zigbee module here can start a network. Flash one with the "
        "'Coordinator API' firmware, using Digi's XCTU."
    )


def _await_joining(module: Module) -> None:
    state = _await(module, lambda state: state == _JOINED, _JOIN_S)
    if state != _JOINED:
        raise RadioError(
            f"radio '{module.line.radio}' has not joined the Zigbee network (AI = {state:02X}). "
            "Bring it near the others, and give all the same 'pan_id' and 'channel'."
        )


def _await(module: Module, done: Callable[[int], bool], limit_s: float) -> int:
    deadline_s = time.monotonic() + limit_s
    while not done(state := module.registers.get("AI") or 0) and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    return state
