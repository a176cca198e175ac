"""The self-consistency equation of a steady state, its roots and their stability.

Start at `self_consistency`, which states the equation, with the slow variables from `mechanisms`.
`equilibria` searches for its roots by `newton`, with further starts from `switches`. `linear` gives
the equations of small perturbations, using `delays` and, under noise, `moments`.
"""
