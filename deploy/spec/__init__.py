"""What to start: processes, options, faults, keys, folders and capacity."""
