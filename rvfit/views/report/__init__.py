"""One self-contained page about a fit or a chain."""
