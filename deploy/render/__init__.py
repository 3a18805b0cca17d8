"""Writing a fleet for an engine that the user already runs: Compose, Kubernetes or a shell."""
