"""Bivariate profiles: the boundaries of confidence regions, by four methods."""
