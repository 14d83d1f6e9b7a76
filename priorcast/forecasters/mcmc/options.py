"""Checks on the parameters of the sampled forecasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real

from priorcast.errors import InputError

ByName = float | str | Sequence[str] | Mapping[str, float] | None
"""One number for all coefficients but the level, or some by name: {"price": 2} or "price:2"."""
EVERY_SLOPE = ""
_LARGEST = 1e30  # squares and products of such numbers stay finite


def number(value: object, name: str, *, positive: bool = True) -> float:
    """`value` as a finite float, or an error that names the parameter."""
    if isinstance(value, Real) and not isinstance(value, bool):
        found = float(value)
        if (1 / _LARGEST if positive else -_LARGEST) <= found <= _LARGEST:
            return found
    wanted = f"a positive number, from {1 / _LARGEST:g}" if positive else "a number"
    raise InputError(f"{name} is {value!r}; give {wanted} up to {_LARGEST:g} in size.")


def number_range(value: object, name: str) -> tuple[float, float]:
    """Two rising numbers, the first not negative."""
    if isinstance(value, Sequence) and not isinstance(value, str) and len(value) == 2:
        low, high = (number(each, f"A bound of {name}", positive=False) for each in value)
        if 0 <= low < high:
            return low, high
    raise InputError(f"{name} is {value!r}; give two rising numbers of at least 0, like 0.1,10.")


def by_name(value: ByName, name: str, *, positive: bool) -> dict[str, float]:
    """The numbers given for each coefficient; a lone number stands under `EVERY_SLOPE`."""
    if value is None:
        return {}
    if isinstance(value, Mapping):
        return {k: number(v, f"{name} of {k}", positive=positive) for k, v in value.items()}
    if not isinstance(value, Sequence):
        return {EVERY_SLOPE: number(value, name, positive=positive)}
    try:
        pairs = [text.rsplit(":", 1) for text in ([value] if isinstance(value, str) else value)]
        given = {key.strip(): float(text) for key, text in pairs}
    except (AttributeError, ValueError):
        raise InputError(
            f"{name} is {value!r}; give one number, or name the coefficients: price:0.5,t:0.1."
        ) from None
    return by_name(given, name, positive=positive)
