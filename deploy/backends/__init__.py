"""The ways to run a fleet's processes: forked on this machine, or in containers."""
