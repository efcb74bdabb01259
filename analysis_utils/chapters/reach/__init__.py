"""The headline: the reach of the peak fit in a real experiment."""
