"""What a camera's pictures add to the Bayesian method."""
