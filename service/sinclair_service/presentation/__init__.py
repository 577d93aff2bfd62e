"""Presentation states: their frames, and their routes."""
