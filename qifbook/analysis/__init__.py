"""Questions asked of a model: its steady states, their bifurcations, its cycles and its chaos.

==========================  ======================================================================
`steady`, `spectrum`        steady states and eigenvalues; the search is in `state.equilibrium`
`wedge`                     the folds and the cusp of one population
`continuation`, `curves`    steady states along one parameter, and bifurcations along two
`periodic`                  cycles, their multipliers and phase responses, and their branches
`path`                      the pseudo-arclength continuation that those three share
`lyapunov`, `chaos_map`     the largest exponent, at one point or, through `batch`, over a plane
`sweep`                     any function over a grid, in parallel
==========================  ======================================================================
"""
