"""Flows that move whole people, by exact random draws."""
