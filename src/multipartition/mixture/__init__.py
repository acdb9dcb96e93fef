"""One block: its column curves, its traits, its EM and its score."""
