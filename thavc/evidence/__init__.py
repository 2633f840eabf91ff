"""How sure each edge is, and which variables matter."""
