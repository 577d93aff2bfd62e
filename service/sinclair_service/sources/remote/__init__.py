"""What any remote source needs, whatever its protocol."""
