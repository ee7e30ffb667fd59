"""GIS files. The vector formats all read and write `Feature`s."""
