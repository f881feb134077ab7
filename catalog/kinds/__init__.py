"""The kinds of object. Each is a folder whose `kind.py` follows `base.Kind`, and is the place to start."""
