"""Whether a verification's verdicts still hold."""

from relaybench.verification.directions import judgement_of
from sitemodel.plan import Plan
from sitemodel.verification import Verification


def why_stale(verification: Verification, plan: Plan) -> str | None:
    """Why a verification no longer holds for this plan, or None if it does.

    The text completes a sentence that begins "The verification".
    """
    if verification.plan_fingerprint != plan.fingerprint:
        return "is of another plan, or of this one before it was changed"
    hop_limit = plan.hop_limit if plan.routing == "mesh" else None
    if (verification.routing, verification.hop_limit) != (plan.routing, hop_limit):
        return "is stale: it was judged under another routing or hop limit than the plan now has"
    thresholds = {(link.tx, link.rx): link.threshold for link in plan.links}
    if any(k.threshold != thresholds.get((k.tx, k.rx)) for k in verification.links):
        return "is stale: it was judged against other thresholds than the plan now has"
    for link in verification.links:
        found = (judgement_of(way, link.threshold, plan.min_delivery) for way in link.ways)
        if link.verdict == "pass" and (reason := next((j.reason for j in found if j.reason), "")):
            return f"is stale: it passed {link.name}, which would not pass now ({reason})"
    return None
