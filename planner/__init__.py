"""The central view: solvers, bounds, experiments and reports."""
