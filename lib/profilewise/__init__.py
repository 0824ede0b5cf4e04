"""Profile-wise analysis of mechanistic models."""
