"""Models with chance inside: the particle filter, and estimates and intervals from its noisy likelihood."""
