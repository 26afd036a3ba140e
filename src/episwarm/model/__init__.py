"""A model as symbols: expressions, flows and groups. Knows no data and no solver."""
