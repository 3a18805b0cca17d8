"""One round, as the mother runs it: its members, its phases and the decision."""
