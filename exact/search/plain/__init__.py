"""Each search in a page of plain Python: read these first. The tests compare the two versions."""
