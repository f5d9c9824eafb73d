"""The stress intensity factor K, from handbook solutions and weight functions."""
