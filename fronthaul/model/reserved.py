"""The ids of a fleet's own processes, which no SC or NFP can have."""

RESERVED_IDS = ("mother", "planner", "broker", "control")
STANDBY_IDS = ("mother-2", "broker-2")  # reserved only in a fleet that has a standby
