"""Bytes to cells and back: encodings, layouts, each format, limits and safe writing."""
