"""A folder, or a single file, as a source. Nothing is ever written to it."""
