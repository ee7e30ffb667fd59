"""Reading and writing users' files. The domain packages take only values, never files."""
