"""The algorithms that a fleet can run: the paper's three steps, `priced`, and users' own."""
