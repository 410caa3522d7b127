"""The orbit of an asteroid or a comet, from its positions on the sky."""
