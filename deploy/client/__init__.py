"""Talking to a running fleet, whoever started it."""
