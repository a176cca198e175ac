"""A model's populations, and the share that each gets of an argument."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _checks
from ..fluctuating import is_random
from ..matrix import Matrix
from ..population import Circuit, Model, Population
from .streams import bind


def is_list(value: Any) -> bool:
    """Tell whether `value` is a list, a tuple or an array with an axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_nested(value: Any) -> bool:
    """Tell whether `value` is a list that holds more than numbers."""
    if isinstance(value, np.ndarray):
        return value.ndim > (0 if value.dtype == object else 1)
    return is_list(value) and not all(np.isscalar(x) or getattr(x, "ndim", 1) == 0 for x in value)


class Populations:
    """The populations of a model in order; a lone one has the empty name."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.is_circuit = isinstance(model, Circuit)
        if not isinstance(model, Circuit | Population):
            raise TypeError(
                f"model must be a Population or a Circuit, got {_checks.show(model)}; "
                "pass, say, Population(Lorentzian(-5, 1), J=15)"
            )
        members = model.populations if isinstance(model, Circuit) else {"": model}
        self.names = list(members)
        self.populations = list(members.values())
        self.size = len(members)
        couplings = model.couplings if isinstance(model, Circuit) else {}
        self.matrix = couplings if isinstance(couplings, Matrix) else None
        self.index = {name: p for p, name in enumerate(self.names)}

    def each(self, name: str, value: Any, default: Any, *, is_listed: bool) -> list[Any]:
        """Spread an argument over the populations: a circuit takes a dict by name, or a list.

        The caller tells whether a list has an entry for each, and so `is_listed`, or is one value
        for all, as (r, v) is.
        """
        if self.is_circuit and is_listed:
            if len(value) != self.size:
                raise ValueError(
                    f"{name} must list a value for each of the {self.size} populations, got "
                    f"{len(value)}; a dict by name may leave some out"
                )
            listed = value.tolist() if isinstance(value, np.ndarray) and value.ndim == 1 else value
            return [default if entry is None else entry for entry in listed]
        if not isinstance(value, Mapping):
            return [value] * self.size
        if not self.is_circuit:
            raise TypeError(
                f"{name} must not be a dict for a single Population, got {_checks.show(value)}; "
                "pass the value itself"
            )
        for key in value:
            _checks.choice(f"a name in {name}", key, self.index)
        return [value.get(key, default) for key in self.names]

    def one_each(self, name: str, value: Any, default: Any) -> list[Any]:
        """Spread an argument of which any list has an entry for each population."""
        if self.is_circuit and hasattr(value, "iloc"):
            raise ValueError(
                f"{name} must not be a pandas object, got {_checks.show(value)}; "
                "pass .to_dict() by name, or .tolist() in order"
            )
        return self.each(name, value, default, is_listed=is_list(value))

    def currents(self, current: Any) -> list[Any]:
        """Return each population's current.

        A circuit written out by hand must say who gets a current, unless that is random.
        """
        if current is None or (isinstance(current, int | float) and current == 0):
            return [0.0] * self.size
        is_addressed = isinstance(current, Mapping) or is_list(current)
        if self.is_circuit and self.matrix is None and not (is_addressed or is_random(current)):
            raise TypeError(
                f"current must be a dict by name for a Circuit, got {_checks.show(current)}; "
                f"pass, say, {{{self.names[0]!r}: current}}, or a list with one for each"
            )
        each = zip(self.one_each("current", current, 0.0), self.populations)
        return [bind(given, p, pop.tau) for p, (given, pop) in enumerate(each)]
