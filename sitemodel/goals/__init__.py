"""The settings of the built-in goals. Each class is one table of site.toml, key for key."""
