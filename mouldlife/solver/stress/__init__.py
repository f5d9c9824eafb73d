"""Quasi-static thermal stress in the mould. Start with `weak_form`."""
