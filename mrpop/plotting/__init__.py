"""The look of every figure, and the picture of a solution."""
