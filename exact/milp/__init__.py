"""The grid optimum as an integer program in PuLP."""
