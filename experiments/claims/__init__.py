"""The paper's claims, one to a module; each defines `CLAIM`."""
