"""Stars, after Lindegren (2005), "Cross-matching Gaia objects", GAIA-LL-060."""
