"""R0 as a formula for people to read."""
