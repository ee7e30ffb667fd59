"""The planning trials on Mercator's all-pairs measurements."""

import json
from pathlib import Path

import numpy as np

from relaybench.workflows.inputs import load_measurements
from sitemodel.geometry.area import Area
from sitemodel.geometry.points import Points
from sitemodel.goal_settings import PlanSettings
from sitemodel.plan import Node
from sitemodel.site import Site, StatedBudget

TRIAL_SETS = ("mercator_hall", "mercator_corridors")
TRIAL_FILES = [
    f"field-data/{name}/{file}" for name in TRIAL_SETS for file in ("links.csv", "trials.json")
]


class Trials:
    def __init__(self, folder: Path) -> None:
        self.rows = rows = load_measurements(folder / "links.csv")
        self._setting = setting = json.loads((folder / "trials.json").read_text())
        self.links: int = setting["links"]
        """The most pairs of places that a trial may measure."""
        self.reference: dict[str, dict[str, float]] = setting["reference"]
        reaching = rows.take(rows.level >= setting["threshold_dbm"])
        self._good = set(map(tuple, np.hstack([reaching.tx_xy_m, reaching.rx_xy_m]).tolist()))
        self.sites = [self._site(trial) for trial in setting["trials"]]

    def works(self, a: Node, b: Node) -> bool:
        """Both recorded directions reach the threshold."""
        return {(a.x_m, a.y_m, b.x_m, b.y_m), (b.x_m, b.y_m, a.x_m, a.y_m)} <= self._good

    def _site(self, trial: dict) -> Site:
        xy_m = self.rows.tx_xy_m
        at = dict(zip(self.rows.tx.tolist(), xy_m, strict=True))
        (west, south), (east, north) = xy_m.min(axis=0), xy_m.max(axis=0)
        return Site(
            area=Area.within(west, south, east, north),
            bases=Points.at(at[trial["base"]], "base"),
            users=Points.at([at[name] for name in trial["users"]], "u"),
            candidates=Points.at([at[name] for name in trial["candidates"]], "c"),
            budget=StatedBudget(threshold_dbm=self._setting["threshold_dbm"], repeatability_db=0),
            plan=PlanSettings(goal="coverage", relays=self._setting["relays"]),
        )
