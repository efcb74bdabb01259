"""From results to pages: ``Chapter``, a run's folder, and the builder. It knows no chapter."""
