"""Link tests, file transfer and forwarding, for any radio that has the `Radio` interface."""
