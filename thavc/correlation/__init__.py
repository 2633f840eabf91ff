"""The sources of correlations that solvers read. They know arrays, and no names."""
