"""Pauli strings, Hamiltonians, lattices, models and exact energies."""
