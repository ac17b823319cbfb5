"""Null distributions by simulation."""
