"""The searches that place one row at a time on a coarse grid: Russian dolls, and rotations."""
