"""Preparing a module for measurement, and what is read from it once, at opening."""

from radios.drivers.xbee import zigbee
from radios.drivers.xbee.models import Identity
from radios.drivers.xbee.module import Module
from radios.radio import Detail

_LONG_ADDRESS_ONLY = 0xFFFE
_PAYLOAD_BYTES = {"802.15.4": 100, "DigiMesh": 73, "Zigbee": 84}
_ENCRYPTED_ZIGBEE_BYTES = 66
_BAUDS = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800, 921600)
_QUERY_AND_REPLY_BYTES = 18


def prepare(module: Module, identity: Identity) -> bool:
    """Turn off retries, and ask for frames that carry a level. True if broadcasts go out once."""
    registers, port = module.registers, module.line.port
    if identity.hardware.name.endswith("S1") and port.baud == 115200:
        port.configure(port.baud, stop_bits=2)  # an S1 really runs at 111,111 baud
    if identity.firmware == "802.15.4":
        registers.try_set("MY", _LONG_ADDRESS_ONLY)  # factory modules all share the short address 0
        registers.try_set("RR", 0)
        if identity.hardware.name.startswith("XBee 3"):
            registers.try_set("AO", 2)
        return True
    registers.try_set("AO", 0)
    if identity.firmware == "Zigbee":
        return False
    registers.try_set("RR", 0)
    return registers.try_set("MT", 0)


def payload_limit(module: Module, identity: Identity) -> int:
    """Return the largest unfragmented payload. Zigbee's NP register counts on fragmenting."""
    limit = _PAYLOAD_BYTES[identity.firmware]
    if identity.firmware == "Zigbee" and module.registers.get("EE"):
        limit = _ENCRYPTED_ZIGBEE_BYTES
    return min(limit, module.registers.get("NP") or limit)


def line_baud(module: Module) -> int:
    """Return the baud rate. Behind a network bridge it comes from the module's BD register."""
    port, code = module.line.port, module.registers.get("BD")
    if port.has_baud or code is None:
        return port.baud
    return _BAUDS[code] if code < len(_BAUDS) else code


def byte_time_s(module: Module, baud: int) -> float:
    """Return a byte's time on the serial line, or 0 if replies come faster than `baud` allows."""
    byte_s = 10 / baud
    return byte_s if module.quickest_reply_s > _QUERY_AND_REPLY_BYTES * byte_s / 2 else 0.0


def details(module: Module, identity: Identity, baud: int) -> dict[str, Detail]:
    registers, mode = module.registers, module.found_mode
    facts: dict[str, Detail] = {
        "firmware": identity.firmware,
        "version": identity.version,
        "port": module.line.port.name,
        "baud": baud,
        "mode": {0: "transparent", 1: "API 1", 2: "API 2"}.get(mode, f"AP {mode}"),
        "encrypted": bool(registers.get("EE")),
        "sleeps": registers.get("SM") not in (None, 0, 7),  # 7 only keeps time for sleepers
    }
    if identity.firmware == "802.15.4":
        facts["digi_header"] = registers.get("MM") not in (1, 2)
    if identity.firmware == "Zigbee":
        facts |= {"coordinator": zigbee.is_coordinator(module), "joined": zigbee.joined(module)}
    return facts
