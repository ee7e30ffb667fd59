"""The methods and the scorer of `backbone`."""

from planner.goals import Goal
from planner.goals.backbone import trees
from planner.goals.backbone.published import hexagonal_lattice, pipeline, virtual_forces
from planner.goals.backbone.score import score
from planner.goals.backbone.search import auto

GOAL = Goal(
    methods={
        "auto": auto,
        "virtual_forces": pipeline(virtual_forces, trees.hop_greedy),
        "hop_greedy": pipeline(virtual_forces, trees.hop_greedy),
        "mst": pipeline(virtual_forces, trees.mst),
        "edmonds": pipeline(virtual_forces, trees.edmonds),
        "bip": pipeline(virtual_forces, trees.bip),
        "hexagonal_lattice": pipeline(hexagonal_lattice, trees.hop_greedy),
    },
    score=score,
    unit="%",
    has_bases=False,
)
