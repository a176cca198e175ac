"""The third level of description: the exact firing-rate equations.

    τ dr/dt = Δ/(πτ) + 2rv
    τ dv/dt = v² + η̄ + Jτr + I - (πτr)²

`equations` computes their right-hand side; read it first. `simulate` is the public call, and picks
one of two methods:

- Adaptive Taylor steps. `taylor` builds one step's series, `delays` adds the delayed signals,
  `stepping` is the compiled loop, and `integrator` sets a run up.
- Fixed steps, in `fixed_step`, for random currents and large circuits.
"""

from .simulate import simulate_rates

__all__ = ["simulate_rates"]
