"""The model: its widths, its diagrams, and the bounds that exist on it."""
