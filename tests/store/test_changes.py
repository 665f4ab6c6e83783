from dataclasses import replace

import pytest

from aureole.store.calibrations import CONFIGURATION, decide, declare_calibrations
from aureole.store.records import Calibration, CalibrationStatus, Decision, Product
from aureole_drivers.reading import Reading
from support.store import add_products, store_calibration, store_readings

PRODUCT = Product("aod", 1.0, 100.0, {"aod": [0.2, float("nan")]}, {"software": "x"}, "7")


def add(database, *products):
    with database.write() as connection:
        return add_products(connection, "pom", products)


def test_only_readings_with_an_origin_are_kept_from_repeating(database):
    live, row = Reading("sun", 1.0, {}), Reading("sun", 1.0, {}, "origin")
    assert store_readings(database, "pom", [live, live, row, row]) == 3
    assert store_readings(database, "pom", [row]) == 0
    assert store_readings(database, "other", [row]) == 1


def test_a_changed_product_is_a_new_version_and_the_old_stays(database, archive):
    changed = replace(PRODUCT, provenance={"software": "y"})
    assert [add(database, p) for p in (PRODUCT, PRODUCT, changed, PRODUCT)] == [1, 0, 1, 1]

    (current,) = archive.products("pom", "aod", 1.0)
    assert (current.version, current.product.data) == (3, {"aod": [0.2, None]})
    history = archive.products("pom", "aod", 1.0, all_versions=True)
    assert [p.product.provenance["software"] for p in history] == ["x", "y", "x"]
    assert [row.content.version for row in archive.outbox(10)] == [1, 2, 3]


def test_product_and_outbox_share_a_transaction(database, archive):
    def crash():
        with database.write() as connection:
            add_products(connection, "pom", [PRODUCT])
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        crash()
    assert (archive.products("pom", "aod", 1.0), archive.outbox_size()) == ([], 0)


def test_paging_misses_nothing_among_equal_times(database, archive):
    add(database, *(replace(PRODUCT, key=str(n), time_s=float(n // 3)) for n in range(8)))
    keys, after = [], None
    while page := archive.products("pom", "aod", 1.0, after=after, limit=2):
        keys += [stored.product.key for stored in page]
        after = (page[-1].product.time_s, page[-1].id)
    assert keys == list("01234567")


def test_the_history_follows_edits_of_the_configuration(database, archive):
    right = Calibration("v0", 10.0, {"value": [1.0]}, CONFIGURATION)
    typo = replace(right, time_s=99.0)

    def declare(*calibrations):
        with database.write() as connection:
            declare_calibrations(connection, "pom", calibrations, 0.0)
        return {entry.id: str(entry.status) for entry in archive.calibrations()}

    assert declare(typo) == declare(typo) == {1: "accepted"}
    assert declare(right) == {1: "withdrawn", 2: "accepted"}
    with database.write() as connection:
        decide(connection, 2, Decision(CalibrationStatus.REJECTED, 1.0, "operator"))
    assert declare(right) == {1: "withdrawn", 2: "rejected"}


def test_the_configuration_withdraws_only_its_own_calibrations(database, archive):
    store_calibration(database, "pom", Calibration("v0", 10.0, {"value": [1.0]}, "langley"))
    with database.write() as connection:
        declare_calibrations(connection, "pom", [], 0.0)
    assert [entry.status for entry in archive.calibrations()] == ["accepted"]


def test_new_values_of_the_same_provenance_are_a_new_version(database, archive):
    changed = replace(PRODUCT, data={"aod": [0.3]})
    assert [add(database, product) for product in (PRODUCT, changed)] == [1, 1]
    (current,) = archive.products("pom", "aod", 1.0)
    assert (current.version, current.product) == (2, changed)
