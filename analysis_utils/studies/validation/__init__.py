"""The simulation and the file readers against independent references."""
