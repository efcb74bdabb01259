"""Past the paper: CLs fits, the true coupling, the peak fit and further backgrounds."""
