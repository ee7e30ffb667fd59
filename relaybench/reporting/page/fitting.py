"""The report's section on the fitted model."""

from relaybench.reporting.fit_figures import fit_figures
from relaybench.reporting.fit_text import fit_facts
from relaybench.reporting.page.blocks import Facts, Picture, Section
from relaybench.reporting.subject import Subject
from relaybench.reporting.wording import figure, labelled
from sitemodel.links.model import Conditions

_CAPTIONS = {
    "fit": "Each point is a surveyed link. The line is the trend of level with distance.",
    "residuals": "Each link was predicted by a fit that had not seen it. Most should be dots.",
    "exponents": "How fast the level falls in each part of the site. Darker is faster.",
    "shadowing": "Where the survey found links stronger or weaker than the trend.",
    "uncertainty": "The model is surest near the links that were surveyed.",
    "delivery": "The share of packets that arrive, by the level of the link.",
    "satisfaction": "The rate received as a percentage of the rate sent.",
}


def fit_section(subject: Subject) -> Section | None:
    model = subject.model and subject.model.fitted
    if not model or not (model.fit or model.delivery_fit or model.satisfaction_fit):
        return None
    figures = fit_figures(model).items()
    pictures = [Picture(name, drawn, _CAPTIONS.get(name, name)) for name, drawn in figures]
    facts = Facts(labelled(fit_facts(model)) | _surveyed(model.conditions))
    return Section("The fit", [facts, *pictures])


def _surveyed(held: Conditions) -> dict[str, object]:
    heights = held.heights_m and " to ".join(dict.fromkeys(f"{m:g}" for m in held.heights_m))
    return {
        "Frequency surveyed": held.frequency_hz and figure(held.frequency_hz / 1e6, "MHz", "g"),
        "Antenna heights surveyed": heights and f"{heights} m",
    }
