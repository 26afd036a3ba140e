"""The tables and keys that a study may have, and the type of each: one file a topic."""
