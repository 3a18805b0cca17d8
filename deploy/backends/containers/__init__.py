"""The container back end: one image, and a container for each process, on Docker or Podman."""

USER_ID = 10001  # as in the Dockerfile
