"""Measured positions of an asteroid or a comet, and the places that they were measured from."""
