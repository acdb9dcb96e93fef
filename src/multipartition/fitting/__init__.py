"""Running a fit from start to end."""
