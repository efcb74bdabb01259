"""A verdict on each finding of the paper."""
