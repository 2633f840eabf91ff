"""Only other kernels call this module; see lasso.pxd."""
