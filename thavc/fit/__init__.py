"""From a table to a network. These functions only join the steps below them."""

from thavc.fit.explicit import select, thav

__all__ = ["select", "thav"]
