"""Running fleets: the launcher, faults, control and deployment. Its surface is its commands."""

__all__: list[str] = []
