"""What every published message has in common, and how a stored row becomes one."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from aureole.store.records import Product, StoredProduct
from aureole.times import iso

SCHEMA_VERSION = 1
"""Rises only if a field changes its meaning. New fields may appear at any time."""

_OPEN = ConfigDict(extra="allow", defer_build=True)  # Most runs never validate a message.


class Message(BaseModel):
    model_config = _OPEN

    schema_version: int = Field(alias="schema")
    id: str = Field(description="The same each time that this message is delivered")


class Provenance(BaseModel):
    """What a product was made with. Each product adds the settings and sources that it used."""

    model_config = _OPEN

    software: str
    calibrations: list[int] = Field(default=[], description="Ids in the calibration history")


class ProductMessage(Message):
    station: str
    instrument: str
    product: str
    level: float = Field(description="1 unscreened, 1.5 screened, 2 approved by a person")
    version: int = Field(description="Rises when the product is computed again and differs")
    retired: bool = Field(default=False, description="The product is no longer made: drop it")
    time: datetime
    flags: list[str]
    provenance: Provenance


def product_fields(product: Product) -> dict[str, Any]:
    """A product as one-shot commands print it."""
    return {"time": iso(product.time_s), **product.data}


def product_message(station: str, stored: StoredProduct) -> dict[str, Any]:
    product = stored.product
    level = int(product.level) if product.level.is_integer() else product.level
    path = (station, stored.instrument, product.name, level, iso(product.time_s), product.key)
    return {
        "schema": SCHEMA_VERSION,
        "id": "/".join(str(part) for part in path if part != "") + f"/v{stored.version}",
        "station": station,
        "instrument": stored.instrument,
        "product": product.name,
        "level": level,
        "version": stored.version,
        **({"retired": True} if stored.retired else {}),
        **product_fields(product),
        "provenance": product.provenance,
    }
