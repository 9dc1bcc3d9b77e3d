"""numba kernels. Importing one needs numba, so reach them through `numerics.jit`."""
