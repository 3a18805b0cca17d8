"""The mother: who is in the fleet, the rounds that associate it, and step 3."""
