"""Decays of the Z' to dark matter, measured in two-muon events."""
