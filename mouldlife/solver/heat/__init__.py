"""Transient heat flow in the mould, the melt and the plate. Start with `weak_form`."""
