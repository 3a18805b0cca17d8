"""The fleet's own state machines on a seeded, hostile, simulated network."""
