"""The first level of description: spiking neurons.

The equations, and one step of their solution, are in `split_kernels`; start there. A call goes

    simulate   `simulate_network`, which settles its options with `plan`
    run        draws the `neurons`, and has `stepping` drive one of the two methods:
    split      the default, with its kernels in `split_kernels`, `flow` and `voltage`
    euler      the paper's scheme
"""

from .result import NetworkTrace, Spikes
from .simulate import simulate_network

__all__ = ["NetworkTrace", "Spikes", "simulate_network"]
