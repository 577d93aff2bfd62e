"""Turns finished pixels into image files."""
