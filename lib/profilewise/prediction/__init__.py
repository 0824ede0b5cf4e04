"""Private: prediction bands, from sets of parameter vectors and by constrained optimisation."""
