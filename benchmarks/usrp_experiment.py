"""The USRP experiment on twins: composed totals against whole ones, and `auto` against its promise.

Each layout of `examples/usrp` is measured twice in one session: with three radios, so that long
routes are composed, and with five, so that every route is measured whole. The noise model was
developed on the medium's seeds 1, 11 and 100. Name `amplify` or `decode` to run one kind of relay.
"""

import sys
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks.harness import ROOT, Targets, skip
from planner.request import Request
from radios.gnuradio import find_python
from radios.radio import Settings
from radios.testbed import Testbed
from relaybench.fieldwork.experiment.layouts import measure_layouts
from relaybench.fieldwork.experiment.procedure import Design, plan_layout, run_experiment
from relaybench.fieldwork.experiment.trials import Trials
from relaybench.fieldwork.radio_group import RadioGroup
from relaybench.fieldwork.session import RunOptions, open_session
from relaybench.workflows.inputs import load_site, load_testbed
from sitemodel.experiment import Layout

EXAMPLE = ROOT / "examples" / "usrp"
SEEDS = range(21, 26)
REPEATS = 2
THREE_RADIOS = ["base", "relay", "user"]


def five_radios(kind: str, seed: int) -> Testbed:
    bed = load_testbed(EXAMPLE / "testbed.toml")
    base, relay, user = (bed.radios[name] for name in THREE_RADIOS)
    relay = replace(relay, options=replace(relay.options, relay=kind))
    radios = {"base": base, "relay": relay, "second": relay, "third": relay, "user": user}
    return replace(bed, radios=radios, medium=replace(bed.medium, seed=seed))


def composed_and_whole(kind: str, seed: int) -> list[tuple[Layout, Layout]]:
    site, data = load_site(EXAMPLE / "site.toml"), np.random.default_rng(seed).bytes(20_000)
    request, options = Request(goal="satisfaction", seed=seed), RunOptions(None, seed, True)
    bed = five_radios(kind, seed)
    with open_session(bed, lambda rig: RadioGroup(rig, (), packets=1), None, options) as session:
        trials = Trials(session, session.begin(session.header("experiment", site.name, {})), data)
        for spare in ("second", "third"):  # until they relay, they need not demodulate anything
            session.group.radios[spare].apply(Settings(frequency_hz=2.4e9))
        trials.names = THREE_RADIOS
        result = run_experiment(Design(site=site, request=request), trials, lambda series: None)
        assert result.route_model
        reda = plan_layout(site, result.model, result.route_model, replace(request, method="reda"))
        plans, measured = [*(layout.plan for layout in result.layouts), reda], []
        for trials.names in (THREE_RADIOS, list(bed.radios)):
            measured.append(
                measure_layouts(trials, site, result.route_model, result.model, plans, REPEATS)
            )
    return list(zip(*measured, strict=True))


def error_percent(value: float, whole: Layout) -> float:
    return 100 * abs(value / whole.measured - 1)


def main() -> int:
    if not find_python():
        skip("there is no GNU Radio. `relaybench doctor --install-gnuradio` installs it")
    targets = Targets()
    for kind in sys.argv[1:] or ("amplify", "decode"):
        runs = []
        for seed in SEEDS:
            runs.append(composed_and_whole(kind, seed))
            for composed, whole in runs[-1]:
                print(
                    f"{kind}, seed {seed}, {whole.plan.method}: last hops {whole.last_hop:.0f}, "
                    f"predicted {whole.predicted:.0f}, whole {whole.measured:.0f}, composed "
                    f"{composed.measured:.0f} ({sum(u.composed for u in composed.users)} routes)",
                    flush=True,
                )
        regular, auto, reda = zip(*runs, strict=True)
        for pairs in (regular, auto, reda):
            name = f"{kind}, {pairs[0][1].plan.method}"
            print(f"{name}: mean total {fmean(whole.measured for _, whole in pairs):.0f}")
            worst = max(error_percent(composed.measured, whole) for composed, whole in pairs)
            targets.at_most(f"{name}: worst error of a composed total, %", worst, 10)
        worst = max(error_percent(whole.predicted, whole) for _, whole in auto)
        targets.at_most(f"{kind}, auto: worst error of the prediction, %", worst, 15)
        lead = min(a.measured - r.measured for (_, a), (_, r) in zip(auto, regular, strict=True))
        targets.above(f"{kind}: least lead of auto over regular, in points", lead, 0)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
