"""The read side, which the command line and the API share."""
