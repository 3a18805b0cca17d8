"""The protocol: its messages, a state machine for each role, and one loop to run them. Internal."""

__all__: list[str] = []
