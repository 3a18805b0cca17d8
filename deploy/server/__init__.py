"""What a standing fleet offers: its control socket and its live table."""
