"""The section on the plan: what it achieves, and where its nodes go."""

from collections import Counter

from relaybench.reporting.page.blocks import Block, Facts, Section, Table
from relaybench.reporting.page.links import MOST_ROWS
from relaybench.reporting.plan_text import plan_facts
from relaybench.reporting.subject import Subject
from relaybench.reporting.wording import NOTHING, figure
from sitemodel.geometry.origin import Origin
from sitemodel.plan import Plan


def plan_section(subject: Subject) -> Section | None:
    if not (plan := subject.plan):
        return None
    facts = {} if plan.objective is None else plan_facts(plan)
    blocks: list[Block] = [Facts({label.capitalize(): value for label, value in facts.items()})]
    return Section("The plan", [*blocks, _stations(plan, subject.origin)])


def _stations(plan: Plan, origin: Origin | None) -> Table:
    every = plan.with_role("base", "access_point", "relay", "backup")
    nodes, users = every[:MOST_ROWS], Counter(user.parent for user in plan.with_role("sensor"))
    columns = {
        "Node": [node.id for node in nodes],
        "Role": [node.role.replace("_", " ") for node in nodes],
        "Parent": [node.parent or NOTHING for node in nodes],
        "East (m)": [figure(node.x_m) for node in nodes],
        "North (m)": [figure(node.y_m) for node in nodes],
    }
    if origin:
        degrees = origin.to_degrees([(node.x_m, node.y_m) for node in nodes])
        for title, values in zip(("Latitude", "Longitude"), degrees.T, strict=True):
            columns[title] = [figure(value, spec=".6f") for value in values]
    columns["Antenna (m)"] = [figure(node.height_m) for node in nodes]
    if any(node.tx_power_dbm is not None for node in nodes):
        columns["Power (dBm)"] = [figure(node.tx_power_dbm) for node in nodes]
    if users:
        columns["Users"] = [f"{users[node.id]:,}" for node in nodes]
    more = f"The first {len(nodes)} of {len(every):,}: relaybench export writes all."
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, text_columns=3, caption=more * (len(every) > len(nodes)))
