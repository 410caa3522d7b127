"""The Bayesian evidence for each number of planets."""
