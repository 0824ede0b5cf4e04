"""Adaptive integrators that advance several parameter vectors side by side, with forward sensitivities."""
