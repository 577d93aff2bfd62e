"""The HTTP routes, a file to each family."""
