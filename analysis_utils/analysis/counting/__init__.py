"""The paper's method: a threshold on a score, a count, and a limit."""
