"""What a driver offers through the `relaybench.radios` entry point, and what it is given."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, cast

from radios.clock import Clock
from radios.diagnosis import Finding, RadioState
from radios.medium.medium import Medium
from radios.radio import Radio
from sitemodel.errors import InputError, suggest

Options = TypeVar("Options")
Resource = TypeVar("Resource")
Content = TypeVar("Content")


class FileReader(Protocol):
    def __call__(self, kind: type[Content], path: Path, noun: str) -> Content:
        """One of relaybench's versioned JSON files, as a dataclass of this kind."""


@dataclass
class Bench:
    """What the radios of one testbed share."""

    clock: Clock
    medium: Medium
    folder: Path = Path()
    """File names among a radio's options are relative to this."""
    reader: FileReader | None = None
    resources: ExitStack = field(default_factory=ExitStack)
    """Closed after the radios."""
    remote_twins: set[str] = field(default_factory=set)
    """The open radios that turned out to be simulated by another host."""
    radio: Callable[[str], Radio] = field(init=False)
    """Another radio of the testbed, opened if need be, for one that works through it."""
    _shared: dict[str, object] = field(default_factory=dict)

    def read(self, kind: type[Content], name: str, noun: str) -> Content:
        """A file that a radio's options name. The application reads it, as it does all files."""
        if self.reader is None:
            raise InputError(f"{name}: only a testbed read from a file can name a {noun} file.")
        return self.reader(kind, self.folder / name, noun)

    def shared(self, key: str, make: Callable[[], AbstractContextManager[Resource]]) -> Resource:
        """A resource that is made once for all the radios that ask for it, such as a worker."""
        if key not in self._shared:
            self._shared[key] = self.resources.enter_context(make())
        return cast(Resource, self._shared[key])


@dataclass(frozen=True, kw_only=True)
class Driver(Generic[Options]):
    options: type[Options]
    """A dataclass whose fields are the keys of the radio's table in the testbed."""
    open: Callable[[str, Options, Bench], Radio]
    """Open the radio of this name."""
    open_twin: Callable[[str, Options, Bench], Radio] | None = None
    """Open a stand-in on the bench's medium, for `--simulate`."""
    far_end: Callable[[str, str], Options] | None = None
    """The options of a module with no computer, given the radio to go through and its address."""
    calibration_options: Callable[[Options, Sequence[float]], Options] | None = None
    """For `calibrate`: check levels in dBm, and return the options to open the radio with."""
    virtual_time: bool = False
    """Its radios exist only on the medium and never wait for anything real."""
    check_host: Callable[[Mapping[str, Options]], Iterable[Finding]] | None = None
    """For `doctor`: check this computer, given the testbed's radios of this driver, if any."""
    check_radios: Callable[[Sequence[RadioState]], Iterable[Finding]] | None = None
    """For `doctor`: check this driver's radios that answered, alone and against each other."""


def driver_names() -> list[str]:
    return sorted(entry_points(group="relaybench.radios").names)


@cache  # reading the entry points takes 5 ms, and a testbed may list a hundred radios
def find_driver(name: str) -> Driver[Any]:
    installed = entry_points(group="relaybench.radios")
    if name not in installed.names:
        raise InputError(f"there is no driver '{name}'. {suggest(name, sorted(installed.names))}")
    return cast(Driver[Any], installed[name].load())
