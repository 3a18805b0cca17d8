"""The paper's experiments: plan them, run them on all cores, and tabulate and plot the means."""
