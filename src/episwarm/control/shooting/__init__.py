"""Single shooting: the controls are the only unknowns, and the kernel gives the cost and its gradient."""
