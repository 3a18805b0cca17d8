"""From positions to usable links: the channel and the SINR of each pair."""
