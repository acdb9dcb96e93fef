"""Choosing the structure: column models, penalties, the modified EM and the searches."""
