"""The read-only web side: JSON routes and pages."""
