from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from benchmarks.report_size import town
from relaybench import report
from relaybench.files.plan import write_plan
from relaybench.reporting.coverage import coverage_map
from relaybench.reporting.scene import shadings
from relaybench.workflows.inputs import load_site
from tests.relaybench.reporting.orchard import orchard_plan, orchard_verification, write_orchard
from tests.relaybench.workspaces import write_site, write_testbed


@pytest.mark.parametrize(
    ("verdicts", "title"),
    [
        (["pass"] * 4, "Passed: all 4 links work"),
        (["pass", "pass", "pass", "not measured"], "Not confirmed: 1 of 4 links"),
        (["pass", "marginal", "marginal", "pass"], "Not confirmed: 2 of 4 links"),
        (["fail", "marginal", "pass", "pass"], "Failed: 1 of 4 links fails"),
    ],
)
def test_the_verdict_comes_first(verdicts, title):
    found = orchard_verification()
    links = [replace(k, verdict=v) for k, v in zip(found.links, verdicts, strict=True)]
    html = report(orchard_plan(), verification=replace(found, links=tuple(links)))
    assert html.index(title) < html.index("Simulated.") < html.index("<svg")


def test_verdicts_on_an_earlier_plan_are_left_out(cli):
    write_orchard()
    write_plan(Path("plan.json"), replace(orchard_plan(), links=orchard_plan().links[:2]))
    assert "another plan" in cli("report").err
    assert "Planned, not verified" in Path("report.html").read_text("utf-8")


def test_a_workspace_is_reported_at_each_step_of_the_loop(cli):
    assert "nothing to report" in cli("report").err
    write_site("users = [[60, 10], [100, 60]]\ncandidates = { grid = [9, 6] }\n")
    write_testbed()
    steps = {
        "survey": "No plan yet",
        "fit": "Each point is a surveyed link",
        "plan --goal satisfaction --method greedy --relays 3": "Planned, not verified",
        "verify": "Predicted against measured",
    }
    for step, news in steps.items():
        cli(*step.split())
        assert cli("report").status == 0
        assert news in Path("report.html").read_text("utf-8"), step


def test_figures_are_saved_in_three_formats(cli):
    write_orchard()
    assert cli("report", "--figures", "figures").status == 0
    for name in ("map", "predicted-measured"):
        for suffix, opening in {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}.items():
            assert Path(f"figures/{name}.{suffix}").read_bytes().startswith(opening)


def test_the_served_ground_is_the_disk_of_a_disk_model(cli):
    Path("site.toml").write_text(
        '[area]\nsize_m = [300, 200]\n[nodes]\nbases = [[100, 120]]\n[model]\nkind = "disk"\n'
        "service_radius_m = 50\n"
    )
    site = load_site("site.toml")
    (band,) = shadings(coverage_map(site, site.model, None, 2))["Coverage"]
    drawn = shapely.Polygon(*band.rings_m)
    assert drawn.area == pytest.approx(np.pi * 50**2, rel=0.01)
    assert drawn.centroid.coords[0] == pytest.approx((100, 120), abs=0.1)


def test_ten_thousand_users_stay_under_five_megabytes():
    site, plan, verification = town()
    assert len(report(plan, site=site, verification=verification).encode()) < 5e6


def test_the_table_of_links_has_a_row_for_each_link():
    plan = orchard_plan()
    section = report(plan).partition('<section id="links">')[2].partition("</section>")[0]
    assert section.count("<tr>") == 1 + len(plan.links)
