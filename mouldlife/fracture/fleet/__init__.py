"""A plant's fleet of moulds: how its lives scatter, and how far a prediction from it depends on the life method.

`tables` is `[life.fleet]`, which a fit to scrap records writes. `alternatives` gives a design's lives with the method's
assumptions changed, and `survival` combines the two.
"""
