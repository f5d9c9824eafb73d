"""The pours to start a crack, from strain-life curves."""
