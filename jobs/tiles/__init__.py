"""How a job reaches the catalog: plan tiles, load each into memory, and store what changed."""
