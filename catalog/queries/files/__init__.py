"""The formats of `export`. Each module has `write(stream, rows)`, and holds one batch at a time."""
