"""Flight and traffic files."""
