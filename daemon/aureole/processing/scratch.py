"""How a file command runs a processor: on a store that lasts only as long as the command."""

import math
from collections.abc import Iterable, Iterator, Mapping

from aureole.processing.processor import Processor
from aureole.processing.steps import take_step
from aureole.store.records import Calibration, Product
from aureole.store.scratch import scratch_archive
from aureole_drivers.reading import Reading


def compute(
    processor: Processor,
    readings: Iterable[Reading],
    calibrations: Iterable[Calibration] = (),
    *,
    others: Mapping[str, Iterable[Reading]] | None = None,
) -> Iterator[Product]:
    """The products that the daemon would make of these readings, with no store of their own.

    `others` gives the readings of the instruments that the setup names as providers.
    """
    name, log = processor.setup.instrument, processor.setup.log
    with scratch_archive(name, readings, calibrations, others, log) as archive:
        position = 0
        while position < archive.last_reading_id():
            step = take_step(archive, processor, position, math.inf, processor.batch)
            position = step.position
            yield from step.outcome.products
