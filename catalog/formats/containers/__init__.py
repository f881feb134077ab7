"""The files that hold tables: from bytes to headers and chunks, whatever the columns mean."""
