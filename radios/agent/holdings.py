"""The radios that one controller holds on an agent, and the lease under which it holds them."""

import logging
import threading
import time
from contextlib import suppress

from radios.agent.medium_proxy import MediumProxy
from radios.agent.messages import Held, Taken
from radios.medium.ground import SyntheticGround
from radios.medium.settings import MediumSettings
from radios.radio import Radio, ReportsUnderruns, can
from radios.testbed import RadioEntry, Testbed
from radios.traffic.rounds import RunsRounds
from sitemodel.errors import InputError, RadioError, RelaybenchError, suggest

_log = logging.getLogger(__name__)


class Lease:
    """One controller's exclusive claim on radios, which lasts while it keeps being heard from."""

    def __init__(self, holders: dict[str, "Lease"], controller: str, length_s: float) -> None:
        """`holders` maps radios to their leases, and is shared by all the leases of an agent."""
        self.controller = controller
        self.ended = threading.Event()
        self._holders, self._length_s = holders, length_s
        self._renewed_s = time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._renewed_s

    @property
    def remaining_s(self) -> float:
        return self._length_s - self.silent_s

    def renew(self) -> None:
        self._renewed_s = time.monotonic()

    def check(self) -> None:
        """Raise `RadioError` if the lease has ended. It is called before every transmission."""
        if self.ended.is_set():
            raise RadioError("the lease on the agent's radios ran out.")

    def take(self, radio: str) -> "Lease":
        """Claim a radio if it is free. Returns the lease that now holds it."""
        return self._holders.setdefault(radio, self)  # atomic, so two threads cannot both win

    def give_back(self, radio: str) -> None:
        if self._holders.get(radio) is self:
            del self._holders[radio]


class Holdings:
    """One controller's open radios, each under the name that the controller uses for it."""

    def __init__(self, testbed: Testbed, simulate: bool, lease: Lease) -> None:
        self._testbed, self._simulate, self.lease = testbed, simulate, lease
        self.medium = MediumProxy(testbed.medium, testbed.channel())
        self.bench = testbed.bench(self.medium)
        self.bench.radio = self._companion
        self._own_medium = None if testbed.medium == MediumSettings() else testbed.medium
        self._radios: dict[str, Radio] = {}
        self._own_names: dict[str, str] = {}
        self.failed: set[str] = set()
        """Radios to reopen when they are next asked for, as after being plugged in again."""

    def __getitem__(self, name: str) -> Radio:
        if name not in self._radios:
            raise RadioError(f"radio '{name}' is not open on its agent.")
        return self._radios[name]

    def hold(self, name: str, own_name: str, medium: MediumSettings) -> Held | Taken:
        """Claim this host's radio `own_name` and open it as `name`, given the caller's medium."""
        entry = self._entry(name, own_name)
        if name in self.failed:
            self.release(name)
        if (holder := self.lease.take(own_name)) is not self.lease:
            return Taken(holder.controller, holder.silent_s, holder.remaining_s)
        if name not in self._radios:
            self._adopt_medium(medium)
            self._open(name, own_name, entry)
        return Held(
            description=self[name].describe(),
            carried=name in self.medium.carried,
            runs_rounds=can(self[name], RunsRounds),
            reports_underruns=can(self[name], ReportsUnderruns),
            position_m=entry.position_m,
            medium=self._own_medium,
        )

    def release(self, name: str) -> None:
        self.failed.discard(name)
        if radio := self._radios.pop(name, None):
            with suppress(RelaybenchError):
                radio.close()
            self.lease.give_back(self._own_names.pop(name))
            _log.info("radio '%s' is free.", name)

    def close(self) -> None:
        """Close the radios in reverse order, since one may work through an earlier one."""
        with self.bench.resources:
            for name in reversed(list(self._radios)):
                self.release(name)

    def _entry(self, name: str, own_name: str) -> RadioEntry:
        if own_name not in self._testbed.radios:
            hint = suggest(own_name, self._testbed.radios)
            raise InputError(f"radio '{name}': its agent has no radio '{own_name}'. {hint}")
        for other, taken in self._own_names.items():
            if taken == own_name and other != name:
                raise InputError(f"radios '{other}' and '{name}' are one radio. Remove either.")
        return self._testbed.radios[own_name]

    def _adopt_medium(self, medium: MediumSettings) -> None:
        """Give emulated radios the controller's medium, unless this host describes its own."""
        if self._own_medium is None and not medium.needs_files and medium != self.medium.settings:
            self.medium.adopt(medium, SyntheticGround(medium))

    def _open(self, name: str, own_name: str, entry: RadioEntry) -> None:
        if entry.driver.virtual_time:
            self.medium.carried.add(name)
        try:
            self._radios[name] = entry.open(name, self.bench, self._simulate)
        except BaseException:
            self.lease.give_back(own_name)
            raise
        self._own_names[name] = own_name
        _log.info("radio '%s' is held by %s.", name, self.lease.controller)

    def _companion(self, own_name: str) -> Radio:
        name = next((n for n, own in self._own_names.items() if own == own_name), own_name)
        if isinstance(taken := self.hold(name, own_name, self.medium.settings), Taken):
            raise RadioError(f"radio '{own_name}' is held by {taken.controller}.")
        return self[name]
