"""A mission on the screen, in JSON, in tables, and as a page that plays it."""
