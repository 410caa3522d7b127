"""Fits of planets that pull on one another: when they are called for, and how their optimum is reached."""
