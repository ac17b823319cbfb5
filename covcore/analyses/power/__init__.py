"""Power, and the number of rows that it needs."""
