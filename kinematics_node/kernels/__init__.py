"""What the compiled kernels are built with: the compiler, its cache, vector lanes, threads."""

from .versions import check_numba

check_numba()
