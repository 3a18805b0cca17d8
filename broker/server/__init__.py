"""The broker process: routing, authentication, and who is connected."""
