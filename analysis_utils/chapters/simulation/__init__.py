"""The simulation against independent references."""
