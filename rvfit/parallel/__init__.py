"""Work that is spread over processes or machines. It knows nothing of what the work is."""
