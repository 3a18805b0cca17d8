"""What the report, the mission report and the live page share: map, charts, style and frame."""
