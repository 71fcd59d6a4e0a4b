"""Batched NumPy evaluation of the symbolic kernels."""
