"""From positions to usable links: the path loss, the dish and the SINR of each pair."""
