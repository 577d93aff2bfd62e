"""The compiled loops that cut a volume."""
