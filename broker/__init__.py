"""Moving messages between named peers. It knows nothing of radio. Internal."""

__all__: list[str] = []
