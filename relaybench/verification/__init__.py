"""Verdicts on a plan's links, and the diagnosis of those that fall short: pure functions."""
