"""The workflow that repairs a plan after a verification."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from calibration import fitting
from calibration.refitting import refit
from calibration.selection import select
from planner.findings import task_for
from planner.goals import goal_named
from planner.repair.breaking import broken_rules, unmeasured, without_refused
from planner.repair.faults import is_inconclusive
from planner.repair.repairing import Repair, propose
from planner.solving import evaluate, repredicted
from relaybench.files.repair import write_repair
from relaybench.files.verification import read_verification
from relaybench.store.database import open_database
from relaybench.store.reading import read_runs, runs_for
from relaybench.verification.staleness import why_stale
from relaybench.workflows.findings import monitored_verdicts
from relaybench.workflows.inputs import (
    File,
    MeasurementsInput,
    ModelInput,
    PlanInput,
    SiteInput,
    VerificationInput,
    load_measurements,
    load_model,
    load_plan_for,
    load_site,
    load_verification,
    store_in,
)
from relaybench.workflows.outputs import check_outputs
from sitemodel.as_built import as_built
from sitemodel.errors import InputError
from sitemodel.links.model import LinkModel
from sitemodel.measurements import Measurements
from sitemodel.monitoring import Monitoring
from sitemodel.plan import Plan
from sitemodel.progress import stage
from sitemodel.site import Site
from sitemodel.threads import one_blas_thread
from sitemodel.verification import Verification

_PLAN_AGAIN = "To keep the site's rules, run `relaybench edit --replan` or `relaybench plan`."


@stage("repairing")
@one_blas_thread()
def repair(
    plan: PlanInput,
    site: SiteInput,
    verification: Monitoring | VerificationInput | None = None,
    *,
    model: ModelInput | None = None,
    survey: MeasurementsInput | None = None,
    max_added: int | None = None,
    output: File | None = None,
    model_output: File | None = None,
) -> Repair:
    """Propose the least change that makes a plan pass its verification and keep the site's rules.

    `verification` is a result of `verify`, or of `monitor` with this plan. A plan that breaks a
    rule, as by a relay on forbidden ground, needs none.

    `model` defaults to the site's own, or else is fitted to `survey`: the run store or table that
    the plan came from, which is fitted again with what was verified. The repaired plan's figures
    rest on that refitted model, which is the result's `model` and is saved as `model_output`. A
    plan or model that is replaced is kept beside the new one.
    """
    if max_added is not None and max_added < 0:
        raise InputError(f"The most relays to add is {max_added}. Give 0 or more.")
    check_outputs(site, verification, survey, plan=output, model=model_output)
    place = load_site(site)
    planned = load_plan_for(place, plan)
    model = None if model is None else load_model(model)
    broken = broken_rules(place, planned, model)
    measured = _verification_of(planned, verification, needed=not broken)
    found, result = measured or unmeasured(planned), Repair(plan=planned)
    needed = [link for link in found.links if link.needed]
    judged = (link for link in needed if not is_inconclusive(link, planned.min_delivery))
    falls_short = any(link.verdict in ("fail", "marginal") for link in judged)
    lost = {(link.tx, link.rx) for link in found.links if link.is_lost_redundancy}
    falls_short |= any(k.failing and (k.tx, k.rx) not in lost for k in planned.links)
    if falls_short or broken:
        rows = None if survey is None else _surveyed(survey, place)
        modelled = goal_named(planned.goal).needs_model or model is not None or planned.has_levels
        links = _model(place, model, rows) if modelled else None
        judging = without_refused(place, planned, links, found) if broken else found
        result = _repaired(place, planned, judging, links, rows, max_added)
        left = broken_rules(place, result.plan, result.model or links) if broken else ()
        told = (*result.unrepaired, *left, *[_PLAN_AGAIN] * bool(left))
        result = result if falls_short or result.changes else Repair(plan=planned)
        result = replace(result, unrepaired=tuple(dict.fromkeys(told)))
    if measured:
        vacated = {change.node for change in result.changes if change.was_m}
        beyond = _beyond_repair(planned, found, vacated)
        result = replace(result, unrepaired=(*result.unrepaired, *beyond))
    write_repair(result, *(None if each is None else Path(each) for each in (output, model_output)))
    return result


def _repaired(
    site: Site,
    plan: Plan,
    verification: Verification,
    model: LinkModel | None,
    survey: Measurements | None,
    most_added: int | None,
) -> Repair:
    plan = _with_every_prediction(site, plan, model)
    built = as_built(plan, verification.installed).seen_from(site.origin)
    is_measured = any(link.verdict != "not measured" for link in verification.links)
    refitted = model = model and model.seen_from(site.origin)
    if model is not None and model.has_levels:
        if (unit := model.conditions.unit) != plan.unit:
            raise InputError(
                f"The model's levels are in {unit} and the plan's are in {plan.unit}. "
                "Name the model that the plan was made with, by --model."
            )
        if is_measured:
            known = task_for(site, built, model).rules.model
            refitted = refit(site, model, known, survey, built, verification)
    found = propose(site, refitted, plan.seen_from(site.origin), built, verification, most_added)
    before = plan.objective
    if found.changes and before is None:
        before = evaluate(site, plan, model).objective
    return replace(
        found,
        plan=replace(found.plan, simulated=plan.simulated or verification.simulated),
        objective_before=before if found.changes else None,
        model=found.model if is_measured else None,
    )


def _with_every_prediction(site: Site, plan: Plan, model: LinkModel | None) -> Plan:
    """Before the model is refitted, restore link predictions voided by hand edits to the plan."""
    if all(link.predicted is not None for link in plan.links):
        return plan
    links = (
        replace(now, threshold=old.threshold) if old.predicted is None else old
        for old, now in zip(plan.links, repredicted(site, plan, model).links, strict=True)
    )
    return replace(plan, links=tuple(links))


def _verification_of(
    plan: Plan, given: Monitoring | VerificationInput | None, *, needed: bool
) -> Verification | None:
    """Load the plan's verification. One that is missing or stale is an error only if `needed`."""
    if given is not None and (logged := monitored_verdicts(given)):
        if (reason := why_stale(logged, plan)) and needed:
            raise InputError(f"What `monitor` found {reason}. Run `relaybench monitor` again.")
        return None if reason else logged
    assert not isinstance(given, Monitoring)
    if isinstance(given, Verification | Mapping):
        name, found = "The verification", load_verification(given)
    elif given is not None and Path(given).exists():
        name, found = str(given), read_verification(Path(given))
    elif needed:
        missing = "There is no verification" if given is None else f"{given}: there is no such file"
        raise InputError(f"{missing}. Run `relaybench verify` first.")
    else:
        return None
    if (reason := why_stale(found, plan)) and needed:
        raise InputError(f"{name} {reason}. Run `relaybench verify` first.")
    return None if reason else found


def _surveyed(source: MeasurementsInput, site: Site) -> Measurements | None:
    """Load the survey's measurements for the site. None if a store holds only verifications."""
    if not (store := store_in(source)):
        return select([load_measurements(source)], site)
    with open_database(store) as connection:
        runs = runs_for(connection, "fit")
        return select([read_runs(connection, runs, store)], site) if runs else None


def _model(site: Site, given: LinkModel | None, survey: Measurements | None) -> LinkModel:
    if model := given or site.model:
        return model
    if survey is None:
        raise InputError(
            "There is no link model, so nothing says which new links would work. Name one with "
            "--model, or the survey with --store, or give the site's [model] a kind."
        )
    return fitting.fit(survey, site=site)


def _beyond_repair(plan: Plan, found: Verification, vacated: set[str]) -> list[str]:
    """What no change can cure. `vacated` are the relays that the repair moves or takes down."""
    told, needed = [], [link for link in found.links if link.needed]
    left = [link for link in needed if not {link.tx, link.rx} & vacated]
    if count := sum(link.verdict == "not measured" for link in left):
        told.append(f"{count} of the links were not measured, and are left as they are.")
    if count := sum(is_inconclusive(link, plan.min_delivery) for link in left):
        told.append(
            f"{count} of the links were not tested well enough to judge, and are left as they are. "
            "Verify them again, with more packets and at the planned power."
        )
    if not found.passed and all(link.verdict == "pass" for link in needed):
        told.append(
            "Every link passes, yet a route carried no file. Check its relays' software."
            if found.broken_routes
            else "Every link passes, but the plan's links leave out part of a route. Plan again."
        )
    return told
