"""What a model implies: R0 and Rt, the equilibria and their stability, and which parameters move them."""
