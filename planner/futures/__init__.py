"""Planning for what will arrive: the expected objective over sampled futures of the network."""
