"""Pure functions from data to a figure: no threads, no Panel, no Solver."""
