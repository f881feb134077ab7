"""What changes the catalog, and the command line that asks for it."""
