"""An upper bound for tables of any size: the dual of a linear relaxation, on intervals."""
