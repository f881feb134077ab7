"""Particles near a small body (Liounis et al. 2020, section 3)."""
