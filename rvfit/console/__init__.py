"""Fitting by hand in a browser. It calls the public functions, and has no science of its own."""
