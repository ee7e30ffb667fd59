"""The failures that a user can cause or cure. Each carries the command's exit status."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class RelaybenchError(Exception):
    """The base of all errors that a user can cure. The message gives the place, cause and fix."""

    exit_status = 2


class InputError(RelaybenchError):
    """A file or an argument is missing, malformed or not enough for the job."""


class InfeasibleError(RelaybenchError):
    """No plan can meet the request."""

    exit_status = 1


class RadioError(RelaybenchError):
    """A radio is absent, was unplugged or stopped answering."""

    exit_status = 3


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    nearest = get_close_matches(name, names, n=1) or get_close_matches(name.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}."


def named(names: Sequence[str], most: int = 3, more: str = " and {:,} more") -> str:
    """List the first `most` names, and count the others in the format `more`."""
    return ", ".join(names[:most]) + more.format(len(names) - most) * (len(names) > most)
