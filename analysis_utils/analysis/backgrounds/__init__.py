"""The backgrounds of a real experiment, and their normalisation."""
