"""The satisfaction experiment, in words, figures and a page."""
