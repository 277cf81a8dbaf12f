"""The open program: the plain model, to which users add their own constraints."""
