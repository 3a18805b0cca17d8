"""`exact`: the optimum, by the cheapest method that proves it."""
