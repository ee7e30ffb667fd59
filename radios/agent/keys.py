"""CURVE keys, in ZeroMQ's certificate files.

controller.key_secret, controller.key    stay with the controller
HOST.key                                 the public key that a testbed names
HOST/agent.key_secret                    this folder goes to the host
HOST/allowed/*.key                       the controllers that the host obeys
"""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.auth import load_certificate

from sitemodel.errors import InputError

CONTROLLER_SECRET = "controller.key_secret"
_AGENT_SECRET = "agent.key_secret"
_ALLOWED = "allowed"
_Z85_KEY = re.compile(rb"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")
_REMAKE = "`relaybench keys HOST` makes the keys."
KeyPair = tuple[bytes, bytes]
"""A public key and its secret key."""


class ControllerKeys(NamedTuple):
    own: KeyPair
    agent: bytes

    @classmethod
    def read(cls, agent_key: Path) -> "ControllerKeys":
        """Read an agent's public key, and the controller's secret key from the same folder."""
        agent = _read(agent_key)[0]
        return cls(_read_pair(agent_key.with_name(CONTROLLER_SECRET)), agent)


class AgentKeys(NamedTuple):
    own: KeyPair
    allowed: frozenset[bytes]

    @classmethod
    def read(cls, folder: Path) -> "AgentKeys":
        own = _read_pair(folder / _AGENT_SECRET)
        if allowed := frozenset(_read(path)[0] for path in (folder / _ALLOWED).glob("*.key")):
            return cls(own, allowed)
        raise InputError(
            f"{folder / _ALLOWED} lists no controller. Copy a controller.key file into it."
        )


def write_keys(folder: Path, hosts: Sequence[str]) -> None:
    """Write keys for the controller and for each host. A key that exists is kept."""
    for host in hosts:
        if not re.fullmatch(r"\w[\w.-]*", host) or host.startswith("controller"):
            raise InputError(f"'{host}' cannot name a host's keys. Use a name such as 'pi1'.")
    try:
        _certify(folder / CONTROLLER_SECRET, folder / "controller.key")
        for host in hosts:
            _certify(folder / host / _AGENT_SECRET, folder / f"{host}.key")
            (folder / host / _ALLOWED).mkdir(exist_ok=True)
            shutil.copy(folder / "controller.key", folder / host / _ALLOWED)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}.") from error


def _certify(secret_file: Path, public_file: Path) -> None:
    if not secret_file.exists():
        secret_file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        secret_file.touch(mode=0o600)
        secret_file.write_bytes(_certificate(*zmq.curve_keypair()))
    public_file.write_bytes(_certificate(_read_pair(secret_file)[0]))


def _certificate(*keys: bytes) -> bytes:
    named = zip((b"public", b"secret"), keys, strict=False)
    return b"metadata\ncurve\n" + b"".join(b'    %s-key = "%s"\n' % each for each in named)


def _read_pair(path: Path) -> KeyPair:
    public, secret = _read(path)
    if secret is None:
        raise InputError(f"{path} holds no secret key. {_REMAKE}")
    return public, secret


def _read(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = load_certificate(path)
    except OSError as error:
        cause = error.strerror or "there is no such key file"
        raise InputError(f"{path}: {cause}. {_REMAKE}") from None
    except (ValueError, IndexError):
        public, secret = b"", None
    if not (_Z85_KEY.fullmatch(public) and _Z85_KEY.fullmatch(secret or public)):
        raise InputError(f"{path} is not a key file, or is damaged. {_REMAKE}")
    return public, secret
