"""The rows as points: their axes, their neighbours, first guesses at clusters, and the valleys between."""
