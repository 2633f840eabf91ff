"""The two ways to scale a precision matrix before it is compared or thresholded."""

from thavc._kernels.bounds import scaled_error, scaled_values

__all__ = ["SCALINGS", "scaled_error", "scaled_values"]

SCALINGS = ("partial", "r")
