"""Owning a fleet: starting it, injecting faults and measuring."""
