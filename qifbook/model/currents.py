"""External currents I(t), and the table of them that compiled code reads."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, overload

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from .. import _checks
from .._checks import Floats

Function = Callable[[float], float]

_DEGREE = 4  # of the polynomials that stand in for a Python function
_PROBES = np.linspace(0, 1, 2 * _DEGREE + 1)
_FIT = np.linalg.inv(np.vander(_PROBES[::2], increasing=True))
_MISFIT = np.vander(_PROBES[1::2], _DEGREE + 1, increasing=True)
_FINEST = 2**14  # probes in the period of a `Periodic`


class Current:
    """A dimensionless current. Call it with times; add, subtract and scale it like a number."""

    __array_ufunc__ = None  # NumPy scalars defer to the operators below

    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: Floats | Sequence[float]) -> Floats: ...
    def __call__(self, t: ArrayLike) -> float | Floats:
        """Return the current at the time or times `t`."""
        return self._at(_checks.reals("t", t))[()]

    def __add__(self, other: "CurrentLike") -> "Current":
        return _Sum(self._terms() + as_current(other)._terms())

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Current":
        remedy = "for a product of currents write a function of t, or with noise run in parts"
        if np.iterable(factor):
            remedy = "for a circuit list a current for each, as in [k * current for k in factors]"
        factor = _checks.real("factor", factor, remedy)
        return _Sum(tuple((factor * weight, term) for weight, term in self._terms()))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Current":
        return self * (1 / _checks.real("divisor", divisor))

    def __neg__(self) -> "Current":
        return self * -1

    def __sub__(self, other: "CurrentLike") -> "Current":
        return self + -as_current(other)

    def __rsub__(self, other: "CurrentLike") -> "Current":
        return -self + other

    def _terms(self) -> tuple[tuple[float, "Current"], ...]:
        return ((1.0, self),)

    def _at(self, t: Floats) -> Floats:
        raise NotImplementedError

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        """Return rising left edges, the first at or before `t0`, and a polynomial for each."""
        raise NotImplementedError

    def _peak(self) -> float:
        """Bound |I| at all times, as far as that is known without a span."""
        return 0.0


CurrentLike = Current | float | Function
Currents = CurrentLike | Mapping[str, CurrentLike] | Sequence[CurrentLike] | Floats


@dataclass(frozen=True)
class Step(Current):
    """A current that equals `amplitude` for ``start <= t < stop`` and is zero otherwise.

    Parameters
    ----------
    amplitude : float
        Dimensionless height.
    start : float
        Time of switching on, in the model's unit of time.
    stop : float
        Time of switching off, in the same unit; by default never.
    """

    amplitude: float
    _: KW_ONLY
    start: float = 0.0
    stop: float = math.inf

    def __post_init__(self) -> None:
        self.__dict__["amplitude"] = _checks.real("amplitude", self.amplitude)
        self.__dict__["start"] = _checks.real("start", self.start)
        if not (isinstance(self.stop, float) and self.stop == math.inf):
            self.__dict__["stop"] = _checks.real("stop", self.stop)
        if self.stop <= self.start:
            raise ValueError(
                f"stop must come after start={self.start}, got {self.stop}; swap or change them"
            )

    def _at(self, t: Floats) -> Floats:
        return np.where((self.start <= t) & (t < self.stop), self.amplitude, 0.0)

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        left = np.array([min(t0, self.start), self.start, self.stop])
        return left, np.array([[0.0], [self.amplitude], [0.0]])

    def _peak(self) -> float:
        return abs(self.amplitude)


@dataclass(frozen=True)
class Sine(Current):
    """The current ``amplitude * sin(omega * (t - start) + phase)`` from `start` on, else zero.

    Parameters
    ----------
    amplitude : float
        Dimensionless amplitude.
    omega : float
        Angular frequency, in radians per unit of time.
    start : float
        Time of switching on.
    phase : float
        In radians. With π/2 it is a cosine, which begins with a jump.
    """

    amplitude: float
    omega: float
    _: KW_ONLY
    start: float = 0.0
    phase: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__.update(
            amplitude=_checks.real("amplitude", self.amplitude),
            omega=_checks.positive("omega", self.omega, "put any sign in the amplitude"),
            start=_checks.real("start", self.start),
            phase=_checks.real("phase", self.phase),
        )

    def _at(self, t: Floats) -> Floats:
        angle = self.omega * (t - self.start) + self.phase
        return np.where(t >= self.start, self.amplitude * np.sin(angle), 0.0)

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        return np.array([min(t0, self.start), self.start]), np.zeros((2, 1))

    def _peak(self) -> float:
        return abs(self.amplitude)


class Sampled(Current):
    """A current interpolated linearly between samples, and held at its end values beyond them.

    Parameters
    ----------
    t : array_like
        Strictly rising times, in the model's unit of time.
    values : array_like
        The dimensionless current at those times.
    """

    def __init__(self, t: ArrayLike, values: ArrayLike) -> None:
        self.t, self.values = _checks.vector("t", t), _checks.vector("values", values)
        if len(self.t) != len(self.values) or len(self.t) < 2:
            raise ValueError(
                f"t and values must have one length of two or more, got {len(self.t)} and "
                f"{len(self.values)}; give one value for each time"
            )
        if (falls := np.flatnonzero(np.diff(self.t) <= 0)).size:
            k = falls[0]
            raise ValueError(
                f"t must be strictly increasing, got {self.t[k + 1]} after {self.t[k]} at "
                f"position {k + 1}; sort the samples and drop repeated times"
            )

    def __repr__(self) -> str:
        return f"Sampled({len(self.t)} values, t from {self.t[0]:g} to {self.t[-1]:g})"

    def _at(self, t: Floats) -> Floats:
        return np.asarray(np.interp(t, self.t, self.values))

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        slopes = np.diff(self.values) / np.diff(self.t)
        powers = np.stack([np.r_[self.values[0], self.values], np.r_[0, slopes, 0]], axis=1)
        return np.r_[min(t0, self.t[0]), self.t], powers

    def _peak(self) -> float:
        return float(np.abs(self.values).max())


@dataclass(frozen=True)
class _Constant(Current):
    value: float

    def __repr__(self) -> str:
        return repr(self.value)

    def _at(self, t: Floats) -> Floats:
        return np.full(t.shape, self.value)

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        return np.array([t0]), np.array([[self.value]])

    def _peak(self) -> float:
        return abs(self.value)


@dataclass(frozen=True)
class _Sum(Current):
    terms: tuple[tuple[float, Current], ...]

    def __repr__(self) -> str:
        return " + ".join(f"{term}" if k == 1 else f"{k:g} * {term}" for k, term in self.terms)

    def _terms(self) -> tuple[tuple[float, Current], ...]:
        return self.terms

    def _at(self, t: Floats) -> Floats:
        return np.asarray(sum(weight * term._at(t) for weight, term in self.terms))

    def _peak(self) -> float:
        return sum(abs(weight) * term._peak() for weight, term in self.terms)


@dataclass(frozen=True)
class _Function(Current):
    function: Function

    def __repr__(self) -> str:
        return "a function of t"

    def _at(self, t: Floats) -> Floats:
        times = t.ravel().tolist()
        results = [self.function(time) for time in times]
        if results and _checks.unit_of(results[0]):
            _checks.real("current", results[0])  # warns, once
            results = [_checks.magnitude(result) for result in results]
        try:
            values = np.array(results)
        except ValueError:  # results of several shapes
            values = np.array(None)
        if (
            values.shape != (t.size,)
            or values.dtype.kind not in "biuf"
            or not np.isfinite(values).all()
        ):
            remedy = "make the function return one real number"
            values = np.array(
                [_checks.real(f"current at t={x:g}", y, remedy) for x, y in zip(times, results)]
            )
        return values.astype(float).reshape(t.shape)

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        # Fit quartics to cells of eight spacings, halving a cell until it fits or until it has
        # closed in on a jump to rounding error. A small misfit that halving does not reduce is
        # the rounding of the function itself, which may work in single precision.
        cells = math.ceil((t1 - t0) / (spacing * 2 * _DEGREE))
        remedy = "shorten the run, or use Step, Sine or Sampled"
        _checks.fits_in_memory(1500 * cells, "tabulating a function as the current", remedy)
        width = (t1 - t0) / cells
        left = t0 + width * np.arange(cells)
        finest = 16 * np.spacing(max(abs(t0), abs(t1)))
        edges, powers, size, before = [], [], 0.0, np.full(cells, np.inf)
        while left.size:
            if left.size > 16 * cells + 10_000:
                raise ValueError(
                    f"current is too rough to follow near t={left[0]:g}, got {self.function}; "
                    "if it draws random numbers, draw them first and pass Sampled(t, values)"
                )
            values = self._at(np.minimum(left[:, None] + width * _PROBES, t1))
            size = max(size, np.abs(values).max())
            fit = (values[:, ::2] - values[:, :1]) @ _FIT.T
            fit[:, 0] = values[:, 0]
            misfit = np.abs(fit @ _MISFIT.T - values[:, 1::2]).max(axis=1)
            from_time = np.minimum(np.abs(left) * np.ptp(values, axis=1) / width, 1e3 * size)
            rounding = (misfit <= 1e-6 * size + 3e-7 * from_time) & (misfit > before / 8)
            good = (misfit <= 1e-9 * size) | rounding
            if width <= finest:
                fit[:, 1:], good[:] = 0, True
            edges.append(left[good])
            powers.append(fit[good] / width ** np.arange(_DEGREE + 1))
            width, before = width / 2, np.tile(misfit[~good], 2)
            left = np.concatenate([left[~good], left[~good] + width])
        order = np.argsort(np.concatenate(edges))
        return np.concatenate(edges)[order], np.concatenate(powers)[order]


class Periodic(Current):
    """A current that is given over one period, and repeats at all times. `cycle` takes it.

    Parameters
    ----------
    function : callable
        Returns the dimensionless current at one time t, from 0 to `period`. It may jump. It is
        probed here, at about 16,000 times, and never again: a pulse must last longer than their
        spacing, and later changes to the numbers that it uses have no effect.
    period : float
        In the model's unit of time.

    Examples
    --------
    A pulse of height 5 and length 2, once in every 20 units:

    >>> pulses = Periodic(lambda t: 5.0 if t < 2 else 0.0, 20)
    """

    def __init__(self, function: Function, period: float) -> None:
        if not callable(function):
            raise TypeError(
                f"function must be a function of t, got {_checks.show(function)}; "
                "for samples of one period pass Sampled(t, values) as the function"
            )
        self.period = _checks.positive("period", period)
        given, probes = (
            _Function(function),
            self.period / _FINEST * np.arange(0.382, _FINEST, dtype=float),
        )
        values = given._at(probes)
        for count in (_FINEST // 64, _FINEST // 8, _FINEST):  # as few pieces as miss no probe
            self._keep(*given._pieces(0.0, self.period, self.period / count))
            if np.abs(self._at(probes) - values).max() <= 1e-5 * np.abs(values).max():
                break
        self._largest = float(np.abs(values).max())

    def __repr__(self) -> str:
        return f"Periodic(period={self.period:g})"

    def _keep(self, left: Floats, powers: Floats) -> None:
        """Keep the pieces of one period, with equal constant neighbours as one."""
        # The pieces that close in on a jump are too narrow to keep a slope in later periods.
        powers[np.diff(left, append=self.period) < 1e-9 * self.period, 1:] = 0
        is_new = np.r_[True, powers[1:, 1:].any(axis=1) | (powers[1:] != powers[:-1]).any(axis=1)]
        self._left, self._powers = left[is_new], powers[is_new]

    def _at(self, t: Floats) -> Floats:
        phase = t % self.period
        piece = np.searchsorted(self._left, phase, side="right") - 1
        powers = np.moveaxis(self._powers[piece], -1, 0)
        return np.asarray(polyval(phase - self._left[piece], powers, tensor=False))

    def _pieces(self, t0: float, t1: float, spacing: float) -> tuple[Floats, Floats]:
        first, last = math.floor(t0 / self.period) - 1, math.ceil(t1 / self.period)
        size = 300.0 * (last - first) * len(self._left)
        _checks.fits_in_memory(size, f"{last - first} periods of the current", "shorten the run")
        left = (self.period * np.arange(first, last)[:, None] + self._left).ravel()
        return np.maximum.accumulate(left), np.tile(self._powers, (last - first, 1))

    def _peak(self) -> float:
        return self._largest


def as_current(current: Any) -> Current:
    """Return a number or a Python function of time as a `Current`."""
    if isinstance(current, Current):
        return current
    if callable(current):
        return _Function(current)
    remedy = "pass a number, a function of t, or Step, Sine or Sampled(t, values)"
    remedy += ", and for a circuit a list of those" * np.iterable(current)
    return _Constant(_checks.real("current", current, remedy))
