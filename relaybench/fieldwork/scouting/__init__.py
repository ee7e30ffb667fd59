"""Planning with the radios in the loop.

A model is always wrong somewhere, and an optimiser finds exactly those places. So the scout
alternates: fit, draw hopeful plans from what is still uncertain, and measure the links that those
plans depend on. It ends with a careful plan. It asks the planner only for plans, of any goal.
"""
