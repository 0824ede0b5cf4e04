"""Private: coverage by simulation. Replicates go through the code that real data go through."""
