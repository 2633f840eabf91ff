"""Only other kernels call this module; see glasso_step.pxd."""
