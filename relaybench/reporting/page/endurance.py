"""The report's sections on a backbone's hops and signal, on outages, and on batteries."""

from planner.endurance.battery import battery_lives
from planner.endurance.outages import outages_of
from planner.findings import with_failed_links
from planner.goals import goal_named
from relaybench.reporting.backbone_figures import attachment, hop_figure, signal_figure
from relaybench.reporting.endurance_text import MOST_ROWS, Rows, battery_rows, outage_rows
from relaybench.reporting.page.blocks import Picture, Section, TableBlock
from relaybench.reporting.subject import Subject
from sitemodel.errors import InputError

_MOST_RELAYS = 200
"""The most relays for which outages are shown. More would take longer than all the rest."""


def backbone_section(subject: Subject) -> Section | None:
    site, model, plan = subject.site, subject.model, subject.plan
    if not (site and model and plan and plan.with_role("access_point")):
        return None
    found = attachment(site, model, plan)
    blank = "Nobody serves the white ground."
    hops = Picture("hops", hop_figure(found), f"Each user attaches to its nearest node. {blank}")
    signal = Picture("signal", signal_figure(found), f"From that node, at its power. {blank}")
    return Section("Hops and signal", [hops, signal])


def outages_section(subject: Subject) -> Section | None:
    site, plan = subject.site, subject.plan
    if not (site and plan and 0 < len(plan.with_role("relay", "access_point")) <= _MOST_RELAYS):
        return None
    if subject.verification:
        plan = with_failed_links(plan, subject.verification)
    modelled = goal_named(plan.goal).needs_model or plan.has_levels
    try:
        outages = outages_of(site, plan, subject.model if modelled else None)
    except InputError:  # a report shows what it can, even with no users or no model
        return None
    lead = "What is lost with each single relay, once the others have found new routes."
    rows = outage_rows(outages)
    return Section("If a relay dies", [lead, _table(rows, len(rows[0]) - 2, len(outages))])


def battery_section(subject: Subject) -> Section | None:
    if not (subject.site and subject.site.battery and subject.plan):
        return None
    try:
        lives = battery_lives(subject.plan, subject.site.battery)
    except InputError as error:
        return Section("Batteries", [str(error)])
    return Section("Batteries", [_table(battery_rows(lives), 1, len(lives))]) if lives else None


def _table(rows: Rows, text_columns: int, count: int) -> TableBlock:
    header = [title[0].upper() + title[1:] for title in rows[0]]
    caption = f"The worst {MOST_ROWS} of {count:,}." * (count > MOST_ROWS)
    return TableBlock(header, rows[1], text_columns, caption)
