"""The fields that follow from the shape of an AOD spectrum, for the product and for files."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from aureole.instruments.photometer.products import ShapeFields
from aureole.science.arrays import Array, Mask
from aureole.science.fine_coarse import aod_at_550, fine_and_coarse

DECIMALS = 5


class ShapeFlag(StrEnum):
    NO_AOD_AT_550 = "no_aod_at_550"
    NO_FINE_COARSE = "no_fine_coarse"


@dataclass(frozen=True)
class SpectrumShape:
    """Each of `ShapeFields` by row, rounded, and the flags that explain their nulls."""

    fields: dict[str, Array]
    flags: dict[str, Mask]

    def rows(self) -> list[ShapeFields]:
        rows = np.column_stack(list(self.fields.values())).tolist()
        return [cast(ShapeFields, dict(zip(self.fields, row, strict=True))) for row in rows]


def spectrum_shape(
    exact_nm: ArrayLike, aod: Array, uncertainty: ArrayLike = np.nan
) -> SpectrumShape:
    at_550, at_550_uncertainty = aod_at_550(exact_nm, aod, uncertainty)
    parts = fine_and_coarse(exact_nm, aod)
    fields = {"aod_at_550": at_550, "aod_at_550_uncertainty": at_550_uncertainty, **asdict(parts)}
    return SpectrumShape(
        fields={name: np.round(values, DECIMALS) for name, values in fields.items()},
        flags={
            ShapeFlag.NO_AOD_AT_550: np.isnan(at_550),
            ShapeFlag.NO_FINE_COARSE: np.isnan(parts.fine_aod),
        },
    )
