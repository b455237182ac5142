"""Figures as functions: data in, a HoloViews object out. They know no threads, no Panel and no Solver."""
