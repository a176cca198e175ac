"""Periodic orbits: finding them, their stability and their branches."""
