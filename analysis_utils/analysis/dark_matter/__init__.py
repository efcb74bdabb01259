"""Decays of the Z' to dark matter, counted on and off the dimuon peak."""
