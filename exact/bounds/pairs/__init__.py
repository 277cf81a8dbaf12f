"""Revenue split among pairs of rows, each solved exactly. Start at `lattice.py`."""
