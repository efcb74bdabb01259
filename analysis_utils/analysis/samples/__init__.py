"""Simulated and read events, as chunks in the cache."""
