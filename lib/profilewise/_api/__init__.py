"""The public functions and classes, which `profilewise` hands out."""
