"""Link tests, file transfer and forwarding, written once above the `Radio` protocol."""
