"""The scout: active learning of the links on which a plan depends.

A model is always wrong somewhere, and an optimiser exploits exactly those errors. So the scout
repeats three steps: fit a model, make optimistic plans from what is still uncertain, and measure
the links that those plans use. Its final plan uses only reliable links. It works for any goal,
since it asks the planner only for plans.
"""
