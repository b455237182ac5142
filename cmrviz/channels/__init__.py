"""The channel relaxation, for chains, rings and ladders."""
