"""Testing any reduction on graphs, and shrinking a graph on which it fails."""
