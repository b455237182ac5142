"""Certified ground-state energy bounds from cluster moment relaxations."""
