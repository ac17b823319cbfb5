"""The one procedure that every test follows, with its checks and its budget."""
