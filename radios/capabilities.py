"""Asking a radio what it can do, quickly enough to ask for every listener of every round."""

from collections.abc import Callable
from typing import Any, TypeGuard, TypeVar

Capability = TypeVar("Capability")


def can(radio: object, capability: Callable[..., Capability]) -> TypeGuard[Capability]:
    """Whether a radio implements a protocol. `isinstance` takes 10 µs to say no on Python 3.11."""
    protocol: Any = capability
    return issubclass(type(radio), protocol)
