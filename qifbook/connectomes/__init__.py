"""Connectomes: the readers of their files, and the measured one."""
