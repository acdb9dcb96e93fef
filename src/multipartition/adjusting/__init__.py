"""Taking out what known columns, such as a site or an age, do to the others."""
