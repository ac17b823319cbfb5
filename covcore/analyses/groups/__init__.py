"""Analyses that compare groups' matrices."""
