"""Results as tidy tables on the natural scale, each with the warnings that a reader of it needs."""
