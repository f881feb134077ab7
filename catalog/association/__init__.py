"""The steps of the loop, run in memory on one tile of the catalog. Nothing here names a kind."""
