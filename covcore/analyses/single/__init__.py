"""Analyses of one matrix."""
