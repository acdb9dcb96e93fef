"""The kernel refit of one block."""
