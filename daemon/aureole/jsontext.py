"""The one JSON dialect of the store, the broker and the commands: compact, with NaN as null."""

from typing import Any

import pydantic_core


def dumps(value: object) -> str:
    return pydantic_core.to_json(value, inf_nan_mode="null").decode()


def loads(text: str | bytes) -> Any:
    # By default it would keep short values too, such as times, and so grow for weeks.
    return pydantic_core.from_json(text, allow_inf_nan=False, cache_strings="keys")
