"""The least change to a standing plan that makes all its links good again."""
