"""The live page: a running fleet, shown and steered in a browser on the same machine."""
