"""The lattice relaxation: longer words than the paper has, made small by the symmetries of H."""
