"""Bayesian diagnosis of the causes of weak links, from the pattern of which links are weak."""

from relaybench.verification.diagnosis.interference import interference
from relaybench.verification.diagnosis.levels import level_faults
from relaybench.verification.diagnosis.wording import worded
from sitemodel.plan import Plan
from sitemodel.verification import Diagnosis, Verification


def diagnose(plan: Plan, verification: Verification) -> tuple[Diagnosis, ...]:
    """The likely causes of a verification's weak links, those that explain most links first."""
    links = [link for link in verification.links if link.sent]
    powers = {node.id: node.tx_power_dbm for node in plan.nodes}
    troubled = {name for f in plan.faults if f.cause == "obstructed path" for name in f.nodes}
    found = [*level_faults(links, powers, troubled), *interference(links)] if links else []
    found.sort(key=lambda each: (-len(each.links), -each.confidence))
    return worded(found, plan, verification)
