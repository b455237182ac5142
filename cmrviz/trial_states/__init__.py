"""Upper bounds: the energies of actual states."""
