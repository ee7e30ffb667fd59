"""Goal `satisfaction`: maximise users' weighted scores (0–100), each by its best relay or base."""
