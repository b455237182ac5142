"""What a run and a relaxation know of each other: the settings, and the shape of a method."""
