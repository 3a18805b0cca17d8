"""SOURCE: the flags by which every command is given a scenario."""
