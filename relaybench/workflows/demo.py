"""The whole loop on a simulated site, told as it happens. It uses the public functions alone."""

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import relaybench
from relaybench.files.workspace import demo_workspace, write_installed_testbed
from relaybench.workflows.inputs import load_site
from sitemodel.plan import Node, Plan
from sitemodel.repairs import Change
from sitemodel.verification import Diagnosis, Verification

_SURVEY_MINUTES, _SCOUT_MINUTES = 15, 105
_OBSTRUCTION_DB = 30.0
_MOST_REPAIRS = 3

Line = tuple[str, str]
"""A step, and what came of it."""


@dataclass(frozen=True)
class Demo:
    folder: Path
    seed: int

    def story(self) -> Iterator[Line]:
        with demo_workspace(self.folder, self.seed):
            yield from self._calibrate()
            plan = yield from self._scout()
            yield from self._deploy(plan)
            yield from self._report()

    def _report(self) -> Iterator[Line]:
        relaybench.report(
            self._file("plan.json"),
            site=self._file("site.toml"),
            model=self._file("model.json"),
            verification=self._file("verification.json"),
            output=self._file("report.html"),
        )
        yield "report", str(self._file("report.html"))

    def _calibrate(self) -> Iterator[Line]:
        site, store = load_site(self._file("site.toml")), self._file("runs.db")
        size = f"{site.area.bounds.width_m:g} × {site.area.bounds.height_m:g} m"
        yield (
            "site",
            f"{size} of grass, scrub and trees, {len(site.users)} users. All is simulated.",
        )
        walk = relaybench.survey(
            site, self._file("testbed.toml"), store=store, minutes=_SURVEY_MINUTES, seed=self.seed
        ).summary
        heard = f"{walk.received} of {walk.sent} packets heard"
        yield "survey", f"two radios, {_SURVEY_MINUTES} minutes: {walk.links // 2} links, {heard}"
        if fit := relaybench.fit(store, site=site, kind="single").fit:
            low, high = fit.exponent_interval
            interval = f"95 %: {low:.2f} to {high:.2f}"
            yield "fit", f"exponent {fit.exponent:.2f} ({interval}), scatter {fit.sigma_db:.1f} dB"

    def _scout(self) -> Generator[Line, None, Plan]:
        plan, _ = relaybench.scout(
            self._file("site.toml"),
            self._file("testbed.toml"),
            store=self._file("runs.db"),
            minutes=_SCOUT_MINUTES,
            seed=self.seed,
            output=self._file("plan.json"),
            model_output=self._file("model.json"),
        )
        assert plan.scouting
        first, last = plan.scouting.steps[0], plan.scouting.steps[-1]
        yield (
            "scout",
            f"{last.links} more links in {last.minutes:.0f} minutes raise the users to count on "
            f"from {(first.safe or 0) / 100:.0f} to {(last.safe or 0) / 100:.0f}",
        )
        measured = f"{sum(link.measured for link in plan.links)} of its {len(plan.links)} links"
        relays, users = len(plan.with_role("relay")), len(plan.with_role("sensor"))
        yield "plan", f"{relays} relays serve {users} users; {measured} were measured"
        return plan

    def _deploy(self, plan: Plan) -> Iterator[Line]:
        blocked = _busiest_link(plan)
        names = "–".join(node.id for node in blocked)
        yield (
            "deploy",
            f"the radios go up, and a lorry parks across {names} ({_OBSTRUCTION_DB:g} dB)",
        )
        for repairs in range(_MOST_REPAIRS + 1):
            found = self._verify(plan, blocked)
            yield "verify", _outcome(found)
            if found.passed or repairs == _MOST_REPAIRS:
                return
            if repairs == 0 and found.diagnoses:
                yield "diagnose", _diagnosis(found.diagnoses[0])
            repair = relaybench.repair(
                plan,
                self._file("site.toml"),
                found,
                model=self._file("model.json"),
                survey=self._file("runs.db"),
                output=self._file("plan.json"),
                model_output=self._file("model.json"),
            )
            yield "repair", _changes(repair.changes)
            if not repair.changes:
                return
            plan = repair.plan

    def _verify(self, plan: Plan, blocked: tuple[Node, Node]) -> Verification:
        testbed = self._file("installed.toml")
        write_installed_testbed(testbed, plan, self.seed, blocked, _OBSTRUCTION_DB)
        return relaybench.verify(
            plan,
            testbed,
            store=self._file("runs.db"),
            seed=self.seed,
            output=self._file("verification.json"),
        )

    def _file(self, name: str) -> Path:
        return self.folder / name


def _busiest_link(plan: Plan) -> tuple[Node, Node]:
    nodes = {node.id: node for node in plan.nodes}
    hops = Counter(hop for route in plan.routes().values() for hop in pairwise(route))
    child, parent = hops.most_common(1)[0][0]
    return nodes[child], nodes[parent]


def _outcome(found: Verification) -> str:
    links = ", ".join(f"{count} {verdict}" for verdict, count in found.counts.items() if count)
    return f"links: {links}; {found.users.served} users served"


def _diagnosis(diagnosis: Diagnosis) -> str:
    where = diagnosis.node or ", ".join("–".join(link) for link in diagnosis.links[:2])
    return f"{diagnosis.cause}: {where} ({100 * min(diagnosis.confidence, 0.99):.0f} % sure)"


def _changes(changes: Sequence[Change]) -> str:
    kinds = Counter(change.kind for change in changes)
    return (
        ", ".join(f"{kind} {count}" for kind, count in kinds.items()) or "nothing more would help"
    )
