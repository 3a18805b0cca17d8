"""The central solvers: the exact optimum, the upper bounds, and users' own algorithms."""
