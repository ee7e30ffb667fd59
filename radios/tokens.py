"""Reproducible 64-bit numbers, which mark a round's packets and seed the simulator's draws."""

import hashlib


def token_for(*parts: str | int | float | bytes | tuple[object, ...] | None) -> int:
    """A 64-bit hash of the parts, which is the same in every process."""
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest())
