"""A model as the tables that compiled kernels read."""
