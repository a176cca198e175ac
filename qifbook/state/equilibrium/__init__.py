"""The self-consistency equation of a steady state, its roots and their stability."""
