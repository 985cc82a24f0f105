"""Tools for fast array code: array types, Numba decorators and SIMD vectors. It may import only `model`."""
