"""The coupling and the invisible branching ratio, fitted together."""
