"""What a user sees of a result: the screen, the JSON document, the files and the report."""
