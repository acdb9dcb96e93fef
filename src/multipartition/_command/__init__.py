"""What the commands do. `cli` imports these late, so that its help comes at once."""
