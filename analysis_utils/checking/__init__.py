"""Whether one model is allowed, and when the LHC will see it. It needs no build, and only NumPy."""
