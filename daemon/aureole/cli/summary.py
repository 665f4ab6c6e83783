"""One line for each message, for `aureole watch` and the demo."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

from aureole.catalogue import find_product
from aureole.console.output import printable

_ENVELOPE = {"schema", "id", "station", "instrument", "product", "level", "version", "time"}
_NUMBERS_SHOWN = 5


def summarise(topic: str, message: Mapping[str, Any]) -> str:
    """A message that is not what its topic promises is still shown, as its plain fields."""
    name = topic.removeprefix("aureole/")
    describe = _describer(name.rpartition("/")[2])
    try:
        text = describe(message)
    except (LookupError, ArithmeticError, TypeError, ValueError, AttributeError):
        text = _fields(message)
    if message.get("accepted") is False:
        text = f"rejected: {text}"
    if message.get("retired") is True:
        text = "no longer made"
    level = f" L{message['level']}" if "level" in message else ""
    return printable(
        f"{message.get('time', '')!s:19.19}  {name + level:30} {text}{_flags(message)}".rstrip()
    )


def _flags(message: Mapping[str, Any]) -> str:
    flags = message.get("flags")
    return f"  [{' '.join(map(str, flags))}]" if isinstance(flags, list) and flags else ""


def _fields(message: Mapping[str, Any]) -> str:
    shown = [
        f"{key}={value:.4g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in message.items()
        if key not in _ENVELOPE and isinstance(value, str | int | float)
    ]
    return " ".join(shown[:_NUMBERS_SHOWN])


def _status(message: Mapping[str, Any]) -> str:
    instruments = [
        f"{name} {each['state']}" + (f" ({each['reason']})" if each["reason"] else "")
        for name, each in message.get("instruments", {}).items()
    ]
    return "; ".join([message["state"], *instruments])


def _alert(message: Mapping[str, Any]) -> str:
    return f"{message['state'].upper()} {message['source']}: {message['message']}"


@lru_cache(maxsize=256)
def _describer(name: str) -> Callable[[Mapping[str, Any]], str]:
    if own := {"status": _status, "alert": _alert}.get(name):
        return own
    declared = find_product(name)
    return (declared and declared.summary) or _fields
