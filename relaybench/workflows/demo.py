"""`demo`: a simulated site, from its survey to its first summer, through the public API alone."""

from collections import Counter
from collections.abc import Iterator, Sequence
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
"""A step's name, and a sentence on its result."""


def run_demo(folder: Path, seed: int) -> Iterator[Line]:
    """Run the demo, in a new folder, and yield a line as each step ends."""
    with demo_workspace(folder, seed):
        yield from _survey(folder, seed)
        plan, _ = relaybench.scout(
            folder / "site.toml",
            folder / "testbed.toml",
            store=folder / "runs.db",
            minutes=_SCOUT_MINUTES,
            seed=seed,
            output=folder / "plan.json",
            model_output=folder / "model.json",
        )
        yield from _describe(plan)
        yield from _deploy(folder, seed, plan)
        relaybench.report(
            folder / "plan.json",
            site=folder / "site.toml",
            model=folder / "model.json",
            verification=folder / "verification.json",
            output=folder / "report.html",
        )
        yield "report", str(folder / "report.html")


def _survey(folder: Path, seed: int) -> Iterator[Line]:
    site, store = load_site(folder / "site.toml"), folder / "runs.db"
    size = f"{site.area.bounds.width_m:g} × {site.area.bounds.height_m:g} m"
    yield "site", f"{size} of grass, scrub and trees, {len(site.users)} users. All is simulated."
    surveyed = relaybench.survey(
        site, folder / "testbed.toml", store=store, minutes=_SURVEY_MINUTES, seed=seed
    )
    walk, channels = surveyed.summary, len(set(surveyed.measurements.frequency_hz))
    links = f"{walk.links // (2 * channels)} links on {channels} channels"
    heard = f"{walk.received} of {walk.sent} packets heard"
    yield "survey", f"two radios, {_SURVEY_MINUTES} minutes: {links}, {heard}"
    if fit := relaybench.fit(store, site=site, kind="single").fit:
        low, high = fit.exponent_interval
        interval = f"95 %: {low:.2f} to {high:.2f}"
        yield "fit", f"exponent {fit.exponent:.2f} ({interval}), scatter {fit.sigma_db:.1f} dB"


def _describe(plan: Plan) -> Iterator[Line]:
    assert plan.scouting
    first, last = plan.scouting.steps[0], plan.scouting.steps[-1]
    effort = f"{last.links} more links in {last.minutes:.0f} minutes"
    gain = f"from {(first.safe or 0) / 100:.0f} to {(last.safe or 0) / 100:.0f}"
    yield "scout", f"{effort} raise the users to count on {gain}"
    measured = f"{sum(link.measured for link in plan.links)} of its {len(plan.links)} links"
    relays, users = len(plan.with_role("relay")), len(plan.with_role("sensor"))
    yield "plan", f"{relays} relays serve {users} users; {measured} were measured"


def _deploy(folder: Path, seed: int, plan: Plan) -> Iterator[Line]:
    """Obstruct the busiest link, verify and repair until the plan passes, and let a season pass."""
    blocked = _busiest_link(plan)
    testbed, store = folder / "installed.toml", folder / "runs.db"
    names = "–".join(node.id for node in blocked)
    yield "deploy", f"the radios go up, and a lorry parks across {names} ({_OBSTRUCTION_DB:g} dB)"
    for repairs in range(_MOST_REPAIRS + 1):
        write_installed_testbed(testbed, plan, seed, blocked, _OBSTRUCTION_DB)
        found = relaybench.verify(
            plan, testbed, store=store, seed=seed, output=folder / "verification.json"
        )
        yield "verify", _outcome(found)
        if found.passed or repairs == _MOST_REPAIRS:
            break
        if repairs == 0:
            yield from (("diagnose", _diagnosis(each)) for each in _causes_of_failure(found))
        repair = relaybench.repair(
            plan,
            folder / "site.toml",
            found,
            model=folder / "model.json",
            survey=store,
            output=folder / "plan.json",
            model_output=folder / "model.json",
        )
        yield "repair", _changes(repair.changes)
        if not repair.changes:
            break
        plan = repair.plan
    summer = folder / "installed-in-leaf.toml"
    write_installed_testbed(summer, plan, seed, blocked, _OBSTRUCTION_DB, in_leaf=True)
    yield "season", _season(plan, found, relaybench.verify(plan, summer, seed=seed))


def _season(plan: Plan, bare: Verification, in_leaf: Verification) -> str:
    now, later = ((points or 0) / 100 for points in (plan.expected_now, plan.expected_after_season))
    return (
        f"the trees come into leaf: users served go from {bare.users.served} to "
        f"{in_leaf.users.served}; the plan expected {now:.0f}, then {later:.0f}"
    )


def _busiest_link(plan: Plan) -> tuple[Node, Node]:
    nodes = {node.id: node for node in plan.nodes}
    hops = Counter(hop for route in plan.routes().values() for hop in pairwise(route))
    child, parent = hops.most_common(1)[0][0]
    return nodes[child], nodes[parent]


def _outcome(found: Verification) -> str:
    links = ", ".join(f"{count} {verdict}" for verdict, count in found.counts.items() if count)
    return f"links: {links}; {found.users.served} users served"


def _causes_of_failure(found: Verification) -> list[Diagnosis]:
    """The two surest diagnoses that explain a failed link."""
    failed = {(link.tx, link.rx) for link in found.links if link.verdict == "fail"}
    causes = (each for each in found.diagnoses if not failed.isdisjoint(each.links))
    return sorted(causes, key=lambda each: -each.confidence)[:2]


def _diagnosis(diagnosis: Diagnosis) -> str:
    where = diagnosis.node or ", ".join("–".join(link) for link in diagnosis.links[:2])
    return f"{diagnosis.cause}: {where} ({100 * min(diagnosis.confidence, 0.99):.0f} % sure)"


def _changes(changes: Sequence[Change]) -> str:
    kinds = Counter(change.kind for change in changes)
    return (
        ", ".join(f"{kind} {count}" for kind, count in kinds.items()) or "nothing more would help"
    )
