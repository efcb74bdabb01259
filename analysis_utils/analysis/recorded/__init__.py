"""Searches on recorded data."""
