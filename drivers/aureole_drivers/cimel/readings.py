"""From a Cimel's records to readings, which are the same whichever way the record came."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from aureole_drivers.cimel.kinds import CIMEL_RECORD, MODEL, CimelRecordFields
from aureole_drivers.cimel.records import (
    CHANNELS_NM,
    CimelHead,
    CimelRecord,
    is_polarised_round,
)
from aureole_drivers.cimel.scans import SCAN_GAP_S, SWEEPS, scan_name
from aureole_drivers.kinds import SCAN_END, SUN, DetectorFields, ScanEndFields, SpectrumFields
from aureole_drivers.psr.kinds import POLARISED, PolarisedFields
from aureole_drivers.reading import Reading

ROUND_S = 30.0

# By a record's type and number of counts: its rounds, and the direct-sun channels in each.
_SUN_LAYOUTS = {
    ("NSU", 24): (3, 8), ("NSU", 30): (3, 10), ("SUN", 8): (1, 8), ("SUN", 10): (1, 10),
    ("SSK", 45): (3, 8),
}  # fmt: skip
_POLARISED_NM = 870.0
_POLARISERS_DEG = (0.0, 60.0, 120.0)  # nominal: a calibration gives the offset
_POLARISED_ZENITHS_DEG = range(-85, 90, 5)  # negative on the sun's side
_LIT_COUNTS = 100
_LAST_SWEEPS = ("ALL", "PP1")  # an almucantar's left half follows its right


def layout_fault(record: CimelRecord) -> str | None:
    """Why a record of the sun or the sky is only stored, if it is."""
    counts = len(record.words) - 1
    if record.type == "PPP":
        is_known = counts == len(_POLARISERS_DEG) * len(_POLARISED_ZENITHS_DEG)
    elif record.type in SWEEPS:
        is_known = len(record.words) == SWEEPS[record.type].words
    else:
        is_known = (record.type, counts) in _SUN_LAYOUTS or record.type not in ("NSU", "SUN", "SSK")
    return None if is_known else f"no known head writes {record.type} with {counts} counts"


def readings_of(
    records: Sequence[CimelRecord], head: CimelHead | None, serial: str | None
) -> Iterator[Reading]:
    """Each record as it is, and what it holds of the sun and of polarisation.

    The records must be in order of time. `head` settles which filters eight counts are from.
    Without it, the counts themselves do.
    """
    is_polarised = head is CimelHead.POLARISED if head else _look_polarised(records)
    ends_scan = {kind: _which_end_scans(records, kind) for kind in _LAST_SWEEPS}
    for record in records:
        data: CimelRecordFields = {
            "type": record.type,
            "byte3": record.byte3,
            "words": list(record.words),
        }
        made: list[Reading] = [
            CIMEL_RECORD.reading(record.time_s, data, _origin(record, f"byte3 {record.byte3}")),
            *_sun_readings(record, is_polarised),
        ]
        if record.type == "PPP" and not layout_fault(record):
            made += _polarised_readings(record)
        if record.type in ends_scan and next(ends_scan[record.type]):
            made.append(_scan_end(record))
        if serial:
            for reading in made:
                reading.data["serial"] = serial
        yield from made


def _origin(record: CimelRecord, part: str) -> str:
    """Stores keep origins for ever: changing this text would make every old record look new."""
    content = f"{record.type} {record.time_s:.0f} {' '.join(map(str, record.words))} {part}"
    return hashlib.blake2b(content.encode(), digest_size=12).hexdigest()


def _rounds(record: CimelRecord) -> list[list[int | None]]:
    if not (layout := _SUN_LAYOUTS.get((record.type, len(record.words) - 1))):
        return []
    (rounds, channels), counts = layout, record.counts
    return [counts[at : at + channels] for at in range(0, len(counts), len(counts) // rounds)]


def _look_polarised(records: Sequence[CimelRecord]) -> bool:
    eights = ([count or 0 for count in each] for r in records for each in _rounds(r))
    votes = Counter(is_polarised_round(c) for c in eights if len(c) == 8 and c[0] > _LIT_COUNTS)
    return votes[True] > votes[False]


def _sun_readings(record: CimelRecord, is_polarised: bool) -> Iterator[Reading[SpectrumFields]]:
    rounds = _rounds(record)
    for at, counts in enumerate(rounds):
        head = CimelHead.POLARISED if is_polarised or record.type == "SSK" else CimelHead.EIGHT
        if len(counts) == len(CHANNELS_NM[CimelHead.TEN]):
            head = CimelHead.TEN
        pairs = list(zip(CHANNELS_NM[head], counts, strict=True))
        by_nm = {nm: count for nm, count in pairs if nm}
        signal = [by_nm[nm] for nm in sorted(by_nm)]
        data: SpectrumFields = {"wavelength_nm": sorted(by_nm), "signal": signal, "model": MODEL}
        if None in signal:
            data["saturated"] = [count is None for count in signal]
        if (celsius := record.temperature_c) is not None:
            data["detector_c"] = celsius
            if head is CimelHead.TEN:
                data["infrared_detector_c"] = celsius
        if len(rounds) > 1:
            data["triplet_s"] = record.time_s
        if head is CimelHead.POLARISED:
            data["detectors"] = _behind_polarisers([count for nm, count in pairs if nm is None])
        yield SUN.reading(record.time_s + at * ROUND_S, data, _origin(record, f"round {at}"))


def _which_end_scans(records: Sequence[CimelRecord], kind: str) -> Iterator[bool]:
    """For each record of this kind in turn."""
    times_s = (record.time_s for record in records if record.type == kind)
    yield from (later - earlier > SCAN_GAP_S for earlier, later in pairwise(times_s))
    yield True


def _scan_end(record: CimelRecord) -> Reading[ScanEndFields]:
    """Its start may be in another file, and is found among the stored records."""
    data: ScanEndFields = {
        "scan": scan_name(record.time_s),
        "plane": SWEEPS[record.type].plane,
        "start_s": record.time_s,
        "model": MODEL,
    }
    return SCAN_END.reading(record.time_s, data, _origin(record, "end"))


def _behind_polarisers(counts: Sequence[int | None]) -> DetectorFields:
    return {
        "wavelength_nm": [_POLARISED_NM] * len(counts),
        "polariser_deg": list(_POLARISERS_DEG),
        "input": [1, 2, 3],
        "signal": counts,
        "saturated": [count is None for count in counts],
    }


def _polarised_readings(record: CimelRecord) -> Iterator[Reading[PolarisedFields]]:
    """They all have the scan's time, since the record gives no other."""
    counts, scan = record.counts, scan_name(record.time_s)
    for at, zenith_deg in enumerate(_POLARISED_ZENITHS_DEG):
        detectors = _behind_polarisers(counts[3 * at : 3 * at + 3])
        data: PolarisedFields = {
            "wavelength_nm": detectors["wavelength_nm"],
            "polariser_deg": detectors["polariser_deg"],
            "input": detectors["input"],
            "signal": detectors["signal"],
            "saturated": detectors["saturated"],
            "view_zenith_deg": float(abs(zenith_deg)),
            "relative_azimuth_deg": 0.0 if zenith_deg <= 0 else 180.0,
            "scan": scan,
            "plane": "principal_plane",
            "model": MODEL,
        }
        yield POLARISED.reading(record.time_s, data, _origin(record, f"view {at}"))
