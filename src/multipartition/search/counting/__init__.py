"""Whether one set of columns has groups, and how many."""
