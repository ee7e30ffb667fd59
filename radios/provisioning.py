"""The capability of a radio that can keep a plan's settings, and so stand alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, runtime_checkable

from radios.radio import Settings
from sitemodel.plan import Node


@dataclass(frozen=True, kw_only=True)
class Provisioned:
    settings: Settings
    written: Mapping[str, str]
    """The device's own names and values, as read back after a restart."""
    notes: tuple[str, ...] = ()
    backup: Path | None = None
    """The file that holds what it had before."""


@runtime_checkable
class KeepsSettings(Protocol):
    def check_provision(self, node: Node) -> None:
        """Raise `InputError` if the radio cannot be this node. Nothing is written."""

    def saved_settings(self) -> Mapping[str, str]:
        """Its settings as they were found, in the form that `restore` takes."""

    def provision(self, node: Node) -> Provisioned:
        """Write the node's settings so that they outlast the power, and read them back."""

    def restore(self, saved: Mapping[str, str]) -> None: ...
