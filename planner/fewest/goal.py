"""The methods and the scorer of `fewest`."""

from planner.fewest.lattice import pruned_lattice
from planner.fewest.mpchp import mpchp
from planner.fewest.score import score
from planner.fewest.search import auto
from planner.goals import Goal

GOAL = Goal(
    methods={"auto": auto, "mpchp": mpchp, "pruned_lattice": pruned_lattice},
    score=score,
    unit="relays",
    minimise=True,
)
