"""Our search: a fit of the dimuon peak in categories of score."""
