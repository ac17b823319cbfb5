"""From a preset or an upload to the rows that a page analyses."""
