"""Private: fits, profiles, samples and thresholds. Everything works on many data sets at once."""
