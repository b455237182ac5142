"""Whole runs: settings, the driver, results and their file."""
