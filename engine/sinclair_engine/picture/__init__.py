"""From a frame in a file to the bytes of its picture."""
