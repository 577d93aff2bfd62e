"""Finds the volumes among a source's images, keeps them loaded, and has them cut."""
