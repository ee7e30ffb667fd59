"""The `Radio` interface, its drivers and emulators, and the traffic written once above it."""
