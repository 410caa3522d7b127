"""The fate of a system over many orbits."""
