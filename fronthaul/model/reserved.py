"""The ids of a fleet's own processes, which no SC or NFP can have."""

RESERVED_IDS = ("mother", "planner", "broker", "control")
