"""The `Radio` interface, its drivers and emulators, and link tests and transfers for any radio."""
