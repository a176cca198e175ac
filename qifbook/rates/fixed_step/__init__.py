"""The firing-rate equations in fixed steps, for random currents and large circuits.

`mobius` moves one node over one step, and has the mathematics. `buffers` sums the coupling, with
its delays. `split_kernels` is the compiled loop, `split` sets a run up, and `accuracy` chooses the
step and warns where it proves too long.
"""
