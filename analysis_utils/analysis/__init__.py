"""What chapters share: experiments, samples, training, counting, the peak fit and backgrounds."""
