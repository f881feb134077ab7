"""What the catalog is and what it knows."""
