"""Random deviates that depend only on a counter, and so not on the threads or on earlier runs.

Those that take a pair of `keys` work in 32 bits throughout, so that a loop over neurons vectorises.
"""

from functools import cache

import numpy as np
from numpy import float32, int32, uint32, uint64

from ..._checks import Floats
from ..._runtime import kernel

_BITS = 11
_MASK = uint64(2**_BITS - 1)
# An odd polynomial that gives the centred sum of four bytes a normal's moments, up to the sixth.
_STRETCH = (float32(6.57310521e-03), float32(2.72788171e-10), float32(3.30590970e-14))

Keys = tuple[uint32, uint32]


@cache
def quantile_table() -> Floats:
    """Return equally likely normal quantiles, scaled so that a sum of two has variance one."""
    from scipy.special import ndtri

    values = ndtri((np.arange(2**_BITS) + 0.5) / 2**_BITS)
    return values / np.sqrt(2 * np.mean(values**2))


@kernel(inner=True)
def _split_mix(counter: uint64) -> uint64:
    z = counter * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    return (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)


@kernel(inner=True)
def normal(table: Floats, counter: uint64) -> float:
    """Hash `counter` by SplitMix64, and add the two quantiles that its bits select.

    The mean and variance are exact, the kurtosis is low by 0.01, and the tails end at 4.9 σ.
    """
    z = _split_mix(counter)
    return table[z >> uint64(64 - _BITS)] + table[(z >> uint64(32)) & _MASK]


@kernel(inner=True)
def keys(counter: uint64, stream: int) -> Keys:
    """Return the keys of one of the independent streams, in the step that has this `counter`."""
    z = _split_mix(_split_mix(counter) + uint64(stream))
    return uint32(z >> uint64(32)), uint32(z ^ (z >> uint64(31)))


@kernel(inner=True)
def _bits(key: Keys, neuron: uint64) -> uint32:
    """Hash a neuron's number. The second key keeps two steps from being shifts of one sequence."""
    z = uint32(neuron + key[0])
    z = uint32(uint32(z ^ (z >> uint32(16))) * uint32(0x21F0AAAD))
    z = uint32(uint32(z ^ (z >> uint32(15)) ^ key[1]) * uint32(0x735A2D97))
    return uint32(z ^ (z >> uint32(15)))


@kernel(inner=True)
def quick_normal(key: Keys, neuron: uint64) -> float32:
    """Return a normal deviate from the sum of four random bytes; its tails end at 4.5 σ."""
    z, alternate = _bits(key, neuron), uint32(0x00FF00FF)
    pairs = uint32((z & alternate) + ((z >> uint32(8)) & alternate))
    x = float32(int32((pairs & uint32(0xFFFF)) + (pairs >> uint32(16)))) - float32(510)
    return x * (_STRETCH[0] + x * x * (_STRETCH[1] + x * x * _STRETCH[2]))


@kernel(inner=True)
def cauchy(key: Keys, neuron: uint64) -> float32:
    """Return a Cauchy deviate of half-width one, as the cotangent of an even angle.

    The tails, which make the spikes, come from small angles. There the continued fraction is
    exact and the angle keeps all its 32 bits, so they reach 10⁹. Elsewhere it errs by 10⁻⁵.
    """
    x = (float32(int32(_bits(key, neuron))) + float32(0.5)) * float32(np.pi / 2**32)
    y, c = x * x, float32(945)
    return (c + y * (float32(15) * y - float32(420))) / (x * (c + y * (y - float32(105))))
