"""From slices to a volume, and from a volume to a plane."""
