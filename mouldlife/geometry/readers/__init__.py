"""Reading mesh files. `formats.read` is the way in, and returns a `Source`."""
