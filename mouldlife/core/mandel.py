"""Mandel's notation: a symmetric tensor as the vector (xx, yy, zz, √2 xy, √2 yz, √2 xz).

The double contraction of two tensors is then the dot product of their vectors.
"""

import numpy as np

ROOT2 = np.sqrt(2)
SHEAR_AXES = ((0, 1), (1, 2), (0, 2))  # of the last three components
WEIGHTS = np.array([1, 1, 1, ROOT2, ROOT2, ROOT2])  # a Mandel vector over these gives the tensor's components
AS_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])  # indexes six components into a 3 × 3 matrix
