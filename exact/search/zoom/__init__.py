"""Ever finer lattices around the points that may beat the incumbent."""
