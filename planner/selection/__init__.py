"""Connected facility location, for satisfaction and coverage: K linked places that serve most."""
