"""Looking at a solution: the state of each cell, as a frame and as a picture."""
