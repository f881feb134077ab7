"""One reader for each file format, and one way from their columns to valid values."""
