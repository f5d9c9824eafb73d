"""The parts of the log reader: which columns are the probes' and the time's, and their values."""
