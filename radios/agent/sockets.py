"""The socket options that both ends share."""

import zmq

from radios.agent.addresses import Address
from radios.agent.messages import MAX_BYTES

_PING_MS, _DEAD_MS = 1000, 5000
_QUEUE_MESSAGES = 64


def prepare(socket: zmq.Socket[bytes], address: Address) -> None:
    socket.linger = 0
    socket.ipv6 = address.is_ipv6
    socket.maxmsgsize = MAX_BYTES  # ZeroMQ hangs up on a longer frame, without reading it
    socket.hwm = _QUEUE_MESSAGES
    # Wi-Fi fails without a word, and TCP alone would take minutes to notice and reconnect.
    socket.heartbeat_ivl, socket.heartbeat_timeout = _PING_MS, _DEAD_MS
    socket.connect_timeout = socket.handshake_ivl = _DEAD_MS
