"""The subcommands, each a function named after it, in a module for each section of `--help`."""
