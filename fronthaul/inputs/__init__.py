"""Where a scenario comes from: its file, site files, placement, and the flags of SOURCE."""
