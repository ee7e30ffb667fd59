"""Jobs that join radios, movers and the store with calibration and planning."""
