"""The verdict, which a reader sees first and may be all that they read."""

from dataclasses import dataclass

from relaybench.reporting.subject import Subject
from relaybench.reporting.verification_text import stand_in_sentence
from relaybench.reporting.wording import counted, figure, listed
from sitemodel.plan import Plan
from sitemodel.verification import Verification


@dataclass(frozen=True)
class Headline:
    state: str
    """A verdict, or `planned`."""
    title: str
    detail: str
    figures: dict[str, str]


def headline(subject: Subject) -> Headline:
    if subject.plan and subject.verification and subject.verification.links:
        return _verified(subject.plan, subject.verification)
    if plan := subject.plan:
        served = len(plan.with_role("sensor"))
        figures = {"relays": _relays(plan), "links planned": f"{len(plan.links):,}"}
        if everyone := served + len(plan.unserved):
            figures["users promised service"] = f"{served:,} of {everyone:,}"
        detail = "Every level here is a prediction. Put the relays up, then run relaybench verify."
        return Headline("planned", "Planned, not verified", detail, figures)
    figures = {}
    if fit := subject.model and subject.model.fit:
        figures = {
            "links measured": f"{fit.links:,}",
            "path-loss exponent": figure(fit.exponent, spec=".2f"),
            "error on held-out links": figure(fit.cv_rmse_db, "dB"),
        }
    return Headline("planned", "No plan yet", "Run relaybench plan to place relays.", figures)


def _verified(plan: Plan, verification: Verification) -> Headline:
    total, users, counts = len(verification.links), verification.users, verification.counts
    if verification.passed:
        state, title = (
            "pass",
            f"Passed: {'the link works' if total == 1 else f'all {total:,} links work'}",
        )
    elif failed := counts["fail"]:
        state, title = (
            "fail",
            f"Failed: {failed:,} of {counted(total, 'link')} {'fails' if failed == 1 else 'fail'}",
        )
    elif broken := sum(route.verdict == "fail" for route in verification.routes):
        state, title = "fail", f"Failed: {counted(broken, 'route')} carried no file"
    else:
        state = "marginal" if counts["marginal"] else "not measured"
        title = f"Not confirmed: {total - counts['pass']:,} of {counted(total, 'link')} in doubt"
    figures = {"links pass": f"{counts['pass']:,} of {total:,}"}
    if everyone := users.served + users.marginal + users.unserved + users.unmeasured:
        figures["users served"] = f"{users.served:,} of {everyone:,}"
    deviating = sum(link.deviates for link in verification.links)
    figures |= {"relays": _relays(plan), "links off their prediction": f"{deviating:,}"}
    return Headline(state, title, _detail(plan, verification), figures)


def _detail(plan: Plan, verification: Verification) -> str:
    users = verification.users
    links = {name: verification.count(name) for name in ("marginal", "not measured")}
    people = {
        "cut off by a failed link": users.unserved - len(plan.unserved),
        "behind a marginal link": users.marginal,
        "behind a link that was not measured": users.unmeasured,
        "left out by the plan": len(plan.unserved),
    }
    sentences = [
        listed(
            [
                f"{counted(n, noun)} {'is' if n == 1 else 'are'} {what}"
                for what, n in counts.items()
                if n > 0
            ]
        )
        for noun, counts in (("link", links), ("user", people))
    ]
    told = " ".join(f"{sentence}." for sentence in sentences if sentence)
    told = told or ("Every planned link was measured." if verification.passed else "")
    return f"{told} {stand_in_sentence(verification) or ''}".strip()


def _relays(plan: Plan) -> str:
    return f"{len(plan.with_role('relay', 'access_point')):,}"
