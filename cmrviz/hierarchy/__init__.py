"""Hierarchical matrices. Nothing here knows any physics."""
