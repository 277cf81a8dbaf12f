"""Methods that lower the dual bound of a problem that is too large to search."""
