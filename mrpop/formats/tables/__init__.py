"""From a file of any kind to named columns and batches of rows."""
