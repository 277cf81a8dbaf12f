"""The dual of a linear relaxation, on intervals of levels. Start at `relaxation.py`."""
