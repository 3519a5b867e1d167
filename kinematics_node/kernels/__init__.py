"""What the compiled kernels are built with: the compiler, its cache, vector lanes, threads."""
