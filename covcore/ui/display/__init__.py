"""Putting text, tables and figures on the page."""
