"""Upper bounds on the optimum: linear relaxations and the generalized assignment problem."""
