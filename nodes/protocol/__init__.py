"""What the roles agree on: the messages, the epochs and the timers."""
