"""What runs, and for how long. `settings.py` has every share, turn and threshold."""
