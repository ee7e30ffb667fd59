"""Link models: the predicted signal level of a path, and the uncertainty of that prediction."""
