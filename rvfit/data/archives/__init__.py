"""Velocities from public archives, and the cache that keeps them."""
