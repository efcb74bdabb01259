"""The paper's search, and its claims."""
