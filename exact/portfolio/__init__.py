"""The one place that decides which methods run, and for how long."""
