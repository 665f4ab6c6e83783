"""A rejected product keeps its shape and loses its values, so nobody can use them by mistake."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType
from typing import Any, cast, get_args, get_origin

from aureole.messages import ProductMessage
from aureole.products import D
from aureole.science.arrays import Mask
from aureole.store.field_column import FieldColumn

_GEOMETRY = ("air_mass",)  # null only with the sun down, and as true under cloud as ever

_Emptier = Callable[[Any], Any]


def withheld(data: D, message: type[ProductMessage]) -> D:
    """`data`, with null in every place where its message allows one."""
    nulls, containers = _places(message)
    emptied = dict(data)
    for name, null in nulls:
        if name in emptied:
            emptied[name] = null
    for name, empty in containers:
        if name in emptied:
            emptied[name] = empty(emptied[name])
    return cast(D, emptied)


def withheld_columns(
    fields: Mapping[str, FieldColumn], rows: Mask, message: type[ProductMessage]
) -> dict[str, FieldColumn]:
    """`withheld`, for these products of a table, whose nullable fields must all be numbers."""
    nulls, containers = _places(message)
    nullable = {name for name, _ in (*nulls, *containers)}
    return {name: each.blanked(rows) if name in nullable else each for name, each in fields.items()}


@cache
def _places(
    message: type[ProductMessage],
) -> tuple[list[tuple[str, float | None]], list[tuple[str, _Emptier]]]:
    """The fields that may be null, and those that hold nulls. Only the second cost a call each."""
    nulls, containers = [], []
    for name, field in message.model_fields.items():
        if name in _GEOMETRY:
            continue
        if _is_nullable(field.annotation):
            nulls.append((name, _null(field.annotation)))
        elif empty := _emptier(field.annotation):
            containers.append((name, empty))
    return nulls, containers


def _is_nullable(annotation: Any) -> bool:
    return NoneType in get_args(annotation)


def _null(annotation: Any) -> float | None:
    """Until it is written as JSON, a product's missing number is NaN."""
    return math.nan if float in get_args(annotation) else None


def _emptier(annotation: Any) -> _Emptier | None:
    """For a list or dictionary that has room for nulls, at any depth."""
    if (container := get_origin(annotation)) not in (list, dict):
        return None
    member = get_args(annotation)[-1]
    if _is_nullable(member):
        null = _null(member)
        if container is list:
            return lambda values: [null] * len(values)
        return lambda values: dict.fromkeys(values, null)
    if not (inner := _emptier(member)):
        return None
    if container is list:
        return lambda values: list(map(inner, values))
    return lambda values: {key: inner(value) for key, value in values.items()}
