"""Rendering the report's sections as one HTML file, and saving their figures as image files."""

import base64
import io
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from relaybench.files.disk import write_bytes
from relaybench.reporting import marks, wording
from relaybench.reporting.page import (
    availability,
    endurance,
    findings,
    fitting,
    grounds,
    kit,
    links,
    monitoring,
    planning,
    terrain,
)
from relaybench.reporting.page.blocks import Picture, Section
from relaybench.reporting.page.drawing import Drawing
from relaybench.reporting.page.headline import Headline, headline
from relaybench.reporting.plan_figures import map_figure
from relaybench.reporting.scene import scene_of
from relaybench.reporting.subject import Subject
from sitemodel.progress import counted, stage

SECTIONS: tuple[Callable[[Subject], Section | None], ...] = (
    monitoring.events_section,
    monitoring.risk_section,
    findings.diagnosis_section,
    links.links_section,
    findings.routes_section,
    findings.drift_section,
    links.agreement_section,
    planning.plan_section,
    kit.kit_section,
    availability.availability_section,
    terrain.terrain_section,
    findings.repairs_section,
    endurance.backbone_section,
    endurance.outages_section,
    endurance.battery_section,
    fitting.fit_section,
    grounds.assumptions_section,
    grounds.method_section,
    grounds.sources_section,
)
"""The functions that make the report's sections, in order, after the verdict and the map."""

FIGURE_FORMATS = ("png", "svg", "pdf")


class Page:
    @stage("working out the sections")
    def __init__(self, subject: Subject, own: tuple[Headline, list[Section]] | None = None) -> None:
        """Lay out a report. `own` is a headline and sections to show instead, with no map."""
        self._subject, self._scene = subject, None if own else scene_of(subject)
        self._headline, self._sections = own or (
            headline(subject),
            [section for make in counted(SECTIONS) if (section := make(subject))],
        )

    @stage("drawing")
    def html(self) -> str:
        template = templates().get_template("report.html")
        return template.render(
            subject=self._subject,
            headline=self._headline,
            map=self._scene and Drawing(self._scene, self._subject),
            sections=self._sections,
            made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
            version=version("relaybench"),
        )

    @stage("saving the figures")
    def save_figures(self, folder: Path) -> None:
        blocks = (block for section in self._sections for block in section.blocks)
        figures = {block.name: block.figure for block in blocks if isinstance(block, Picture)}
        if self._scene:
            title = self._subject.title + " (simulated)" * bool(self._subject.simulated)
            figures["map"] = map_figure(self._scene, self._subject.links, title)
        for name, figure in counted(list(figures.items())):
            for suffix in FIGURE_FORMATS:
                write_bytes(folder / f"{name}.{suffix}", _saved(figure, suffix))


def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.globals |= {"STATES": marks.STATES, "listed": wording.listed}
    environment.filters |= {"data_uri": data_uri, "kind": lambda block: type(block).__name__}
    environment.filters["slug"] = lambda text: text.lower().replace(" ", "-")
    return environment


def data_uri(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(_saved(figure, "svg")).decode()


def _saved(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix, dpi=200, bbox_inches="tight")
    return file.getvalue()
