"""Methods that find better pricings. All but the heuristics also prove that none is left."""
