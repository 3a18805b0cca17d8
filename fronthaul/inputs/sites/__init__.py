"""Site files: from the tables and maps that users have to a scenario."""
