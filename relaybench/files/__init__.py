"""Users' files are read and written here alone. The packages below take values."""
