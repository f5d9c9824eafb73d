"""The life methods, one module for each."""
