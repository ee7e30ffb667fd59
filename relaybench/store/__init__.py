"""The run store: every packet of every run, lost ones too, in one SQLite file."""
