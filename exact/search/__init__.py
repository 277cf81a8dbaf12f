"""The fast exact search: branch on rows, and let the columns best-respond."""
