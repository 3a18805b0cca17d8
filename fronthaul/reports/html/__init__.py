"""report.html: one file that works offline. Every other page is built from the same `shared/`."""
