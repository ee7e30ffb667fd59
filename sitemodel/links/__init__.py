"""Link models: what level a path will have, and how sure that is."""
