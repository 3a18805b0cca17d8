"""What the roles agree on: the messages and the timers."""
