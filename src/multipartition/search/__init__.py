"""Which blocks, and how many clusters."""
