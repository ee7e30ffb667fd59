"""The subcommands, with one module for each section of `--help`. Each is a function of its name."""
