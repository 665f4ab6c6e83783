import pytest

from aureole.formats.prede.reader import parse_prede
from aureole.instruments.photometer.settings import PhotometerSettings
from aureole.instruments.photometer.spectral_calibration import declared_calibrations
from aureole.instruments.sky_radiometer.improved_langley import ImprovedLangleyProcessor
from aureole.instruments.sky_radiometer.settings import InversionSettings
from aureole.store.log import LogEntry, LogKind
from aureole.store.scratch import scratch_archive
from aureole.times import parse_time
from support.photometer import SETUP
from support.simulated_scans import FIRST_NOON_S, write_ins_para, write_month


def test_no_fit_spans_a_cleaning(tmp_path):
    (path,) = write_month(tmp_path, seed=1, days=1, every_s=1800, hours=6)
    ins_para = write_ins_para(tmp_path / "ins.para")
    readings = parse_prede(path.read_text(), path.name).readings
    settings = PhotometerSettings(ins_para=ins_para)
    cleaned_s = FIRST_NOON_S - 3.75 * 3600
    cleaning = LogEntry(LogKind.CLEANING, "pom", cleaned_s, 0, "me", "")
    with scratch_archive(
        "pom", readings, declared_calibrations(settings), log=[cleaning]
    ) as archive:
        ends = archive.readings("pom", "scan_end")
        outcome = ImprovedLangleyProcessor(SETUP, settings, InversionSettings()).process(
            ends, archive
        )
    after_s = [end.time_s for end in ends if end.time_s > cleaned_s]
    assert len(ends) / 2 < len(after_s) < len(ends)
    assert {product.data["points"] for product in outcome.products} == {len(after_s)}
    measured_s = parse_time(outcome.products[0].data["measured"])
    assert measured_s == pytest.approx(after_s[len(after_s) // 2], abs=300)
