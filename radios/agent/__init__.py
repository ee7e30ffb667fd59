"""Radios on other hosts: the agent that serves them, and the controller's way to it."""
