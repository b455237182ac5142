"""Figures as functions of data, with no threads, no Panel and no Solver.

A *chart* says what is drawn, and a *frame* holds its data at one moment. Both are plain values. `drawing.draw` makes a
Bokeh figure of the two, which can then show other frames, and `printing.printed` makes a Matplotlib one.
"""
