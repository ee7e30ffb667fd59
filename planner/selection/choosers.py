"""The methods that both goals offer."""

from planner.selection.auto import auto
from planner.selection.effort import Chooser
from planner.selection.exhaustive import exhaustive
from planner.selection.flow import flow_milp
from planner.selection.greedy import connected_greedy, path_greedy

CHOOSERS: dict[str, Chooser] = {
    "auto": auto,
    "greedy": connected_greedy,
    "connected_greedy": connected_greedy,
    "path_greedy": path_greedy,
    "exhaustive": exhaustive,
    "milp": flow_milp,
}
