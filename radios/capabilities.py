"""Asking a radio what it can do, quickly enough to ask for every listener of every round."""

from collections.abc import Callable
from typing import Any, TypeGuard, TypeVar

Capability = TypeVar("Capability")


def can(radio: object, capability: Callable[..., Capability]) -> TypeGuard[Capability]:
    """`isinstance` for a protocol of methods, which on Python 3.11 takes 10 µs to say no."""
    protocol: Any = capability
    return issubclass(type(radio), protocol)
