"""Which column holds the time, and what time each row has."""
