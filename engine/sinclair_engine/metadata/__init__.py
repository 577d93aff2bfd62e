"""What the headers of files say, for an index and for a client."""
