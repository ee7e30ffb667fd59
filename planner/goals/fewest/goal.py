"""The methods and the scorer of `fewest`."""

from planner.goals import Goal
from planner.goals.fewest.lattice import pruned_lattice
from planner.goals.fewest.mpchp import mpchp
from planner.goals.fewest.score import score
from planner.goals.fewest.search import auto

GOAL = Goal(
    methods={"auto": auto, "mpchp": mpchp, "pruned_lattice": pruned_lattice},
    score=score,
    unit="relays",
    minimise=True,
)
