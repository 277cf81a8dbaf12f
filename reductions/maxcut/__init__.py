"""Our reduction from MaxCut: its gadgets, its instance, and the exact cut to compare with."""
