"""Measuring the links and routes of a plan that has been put up."""
