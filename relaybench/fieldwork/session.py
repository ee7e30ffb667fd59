"""Opening the radios, the mover, the store and a run, the same way for every field command."""

import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from radios.testbed import Rig, Testbed
from relaybench.fieldwork.movers.choice import mover_for
from relaybench.fieldwork.movers.mover import Mover
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.store.database import open_database
from relaybench.store.runs import ABSENT, Run, RunHeader
from sitemodel.geometry.origin import Origin


@dataclass
class FieldSession:
    """The mover and the store open on first use, so a request that is refused leaves no file."""

    group: RadioGroup
    origin: Origin | None
    store: Path | None
    """None keeps the runs in memory."""
    seed: int
    resume: bool
    resources: ExitStack
    """Whatever is entered here is closed before the radios are."""
    given_mover: Mover | None

    @cached_property
    def mover(self) -> Mover:
        return self.given_mover or mover_for(self.group.rig, self.origin)

    @cached_property
    def connection(self) -> sqlite3.Connection:
        return self.resources.enter_context(open_database(self.store, write=True))

    def begin(self, header: RunHeader) -> Run:
        """Resume the stored run if that was asked for, or else start one. Later calls start one."""
        resume, self.resume = self.resume, False
        return (Run.resume if resume else Run.start)(self.connection, header)

    def header(self, kind: str, site: str, job: Mapping[str, Any]) -> RunHeader:
        """`job` holds whatever else must be unchanged for a run to resume."""
        group = self.group
        settings = {name: asdict(each) for name, each in group.settings.items()}
        radios = {
            name: asdict(description) | {"settings": settings[name]}
            for name, description in group.descriptions.items()
        }
        fixed = {
            "seed": self.seed,
            "packets": group.packets,
            "origin": self.origin and [self.origin.lat, self.origin.lon],
            "radios": {name: settings.get(name, ABSENT) for name in group.names},
            "powers": list(dict.fromkeys(tuning.power_dbm for tuning in group.tunings)),
            "channels": list(dict.fromkeys(tuning.channel for tuning in group.tunings)),
            "height_m": {name: group.rig.testbed.radios[name].height_m for name in group.names},
            "simulated": group.simulated,
            "medium": asdict(group.rig.medium.settings) if group.simulated else None,
        }
        return RunHeader(
            kind=kind,
            site=site,
            seed=self.seed,
            simulated=group.simulated,
            origin=self.origin,
            radios=radios,
            job={**job, **fixed},
        )


@contextmanager
def open_session(
    testbed: Testbed,
    choose_radios: Callable[[Rig], RadioGroup],
    *,
    origin: Origin | None,
    store: str | os.PathLike[str] | None,
    seed: int,
    resume: bool = False,
    simulate: bool = False,
    mover: Mover | None = None,
) -> Iterator[FieldSession]:
    with testbed.open(simulate=simulate, origin=origin) as rig, ExitStack() as resources:
        path = None if store is None else Path(store)
        yield FieldSession(choose_radios(rig), origin, path, seed, resume, resources, mover)
