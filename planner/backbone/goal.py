"""The methods and the scorer of `backbone`."""

from planner.backbone import trees
from planner.backbone.published import hexagonal_lattice, pipeline, virtual_forces
from planner.backbone.score import score
from planner.backbone.search import auto
from planner.goals import Goal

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
