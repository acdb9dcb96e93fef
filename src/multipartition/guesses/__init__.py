"""What a column really means: scales, codes, units, tick boxes, derived columns."""
