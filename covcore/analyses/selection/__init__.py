"""Choosing among structures."""
