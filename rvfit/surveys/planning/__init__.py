"""When to observe next."""
