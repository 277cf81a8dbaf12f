"""The plain model, to which users add their own constraints."""
