"""BLAS and LAPACK routines that numpy lacks, called so that other threads keep running.

scipy's Python wrappers hold the interpreter's lock; the function pointers that it exports for Cython do not.
"""

from __future__ import annotations

import ctypes
import functools
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@functools.cache
def routine(name: str) -> Any:
    """The Fortran routine `name`. Every argument is a pointer: bytes, an address, `integer` or `real`."""
    capsule = {**cython_blas.__pyx_capi__, **cython_lapack.__pyx_capi__}[name]
    signature = _capsule_name(capsule)
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * (signature.count(b",") + 1))
    return prototype(_capsule_pointer(capsule, signature))


def integer(value: int) -> Any:
    return ctypes.byref(ctypes.c_int(value))


def real(value: float) -> Any:
    return ctypes.byref(ctypes.c_double(value))


def times_lower(pixels: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """`pixels @ lower` for a square lower triangle, at half the cost. May overwrite `pixels`."""
    pixels = np.require(pixels, np.float64, ["F" if np.isfortran(pixels) else "C", "W", "A"])
    lower = np.asfortranarray(lower, np.float64)
    count, bands = pixels.shape
    if lower.shape != (bands, bands):
        raise ValueError(f"pixels of {bands} bands do not match a matrix of {lower.shape}")
    # Fortran sees an array in C order as its transpose.
    side, transpose, rows, columns = (b"R", b"N", count, bands) if np.isfortran(pixels) else (b"L", b"T", bands, count)
    if count:
        triangle = real(1), lower.ctypes.data, integer(bands)
        size = integer(rows), integer(columns)
        routine("dtrmm")(side, b"L", transpose, b"N", *size, *triangle, pixels.ctypes.data, integer(rows))
    return pixels
