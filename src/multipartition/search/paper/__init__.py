"""The searches of du Roy de Chaumaray and Vandewalle's model, whose blocks have no traits."""
