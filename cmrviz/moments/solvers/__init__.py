"""One iteration of each method, and the ways to hold M."""
