"""Cycles of the rate equations, by multiple shooting; chapter 16 explains what they tell.

Start at `cycles`. `attractor` finds a first guess, `orbit` closes it, and `floquet` gives its
multipliers and adjoint. They integrate through `field` and `variation`. Along a parameter,
`cycle_search` finds where curves of cycles start, `cycle_path` follows each, and `cycle_branch`
collects them.
"""
