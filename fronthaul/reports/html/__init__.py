"""report.html: one file that works offline. Only the map is drawn by a script."""
