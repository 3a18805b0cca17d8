"""The paper's experiments: set them up, run them on all cores, and tabulate and plot the means."""
