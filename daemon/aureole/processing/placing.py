"""Gives a processor the site where each reading was made, which a move since has not changed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from aureole.processing.processor import Outcome, Processor
from aureole.store.archive import Archive
from aureole.store.log import LogKind
from aureole.store.places import site_at
from aureole.store.product_table import ProductChain
from aureole.store.records import StoredReading


def at_its_site(processor: Processor, time_s: float, archive: Archive) -> Processor:
    site = site_at(archive.log(LogKind.MOVE), time_s, processor.setup.site)
    if site is processor.setup.site:
        return processor
    return replace(processor, setup=replace(processor.setup, site=site))


def process_by_site(
    processor: Processor, readings: Sequence[StoredReading], archive: Archive
) -> Outcome:
    if not (moves_s := [each.time_s for each in archive.log(LogKind.MOVE)]):
        return processor.process(readings, archive)
    stays = defaultdict(list)
    for reading in readings:
        stays[sum(move_s <= reading.time_s for move_s in moves_s)].append(reading)
    outcomes = [
        at_its_site(processor, stay[0].time_s, archive).process(stay, archive)
        for _, stay in sorted(stays.items())
    ]
    return Outcome(
        products=ProductChain(each.products for each in outcomes),
        proposals=[proposal for each in outcomes for proposal in each.proposals],
        notices=[notice for each in outcomes for notice in each.notices],
    )
