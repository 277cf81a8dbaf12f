"""The searches that place rows one at a time on a coarse grid: dolls and rotations."""
