"""Each query keeps to its instrument and its period, which includes its start but not its end."""

import pytest

from aureole.store.excerpt import take_excerpt
from aureole.store.records import Product
from aureole.store.reviews import Review, Signature, Verdict, add_review
from aureole_drivers.reading import Reading
from support.store import add_products, store_readings


@pytest.fixture(autouse=True)
def _two_instruments(database):
    """The times arrive out of order, as they do when an old file is imported."""
    times_s = (30.0, 10.0, 40.0, 20.0)
    for instrument, value in (("ours", 1), ("other", 2)):
        store_readings(database, instrument, [Reading("sun", t, {"x": value}) for t in times_s])
        with database.write() as connection:
            products = [Product("aod", 1.0, t, {"x": value}, {}) for t in times_s]
            add_products(connection, instrument, products)


def test_readings_series_and_products_keep_to_their_period_and_instrument(archive):
    readings = archive.readings("ours", "sun", 20, 40)
    products = [stored.product for stored in archive.products("ours", "aod", 1.0, 20, 40)]
    series = zip(*archive.series("ours", "sun", "x", 20, 40), strict=True)
    expected = [(20, 1), (30, 1)]
    assert [(each.time_s, each.data["x"]) for each in readings] == expected
    assert [(each.time_s, each.data["x"]) for each in products] == expected
    assert list(series) == expected


def test_the_latest_product_is_the_latest_in_time_and_not_the_last_made(archive):
    latest = archive.latest_product("ours", "aod", 1.0).product
    assert (latest.time_s, latest.data) == (40, {"x": 1})


def test_a_review_of_one_instrument_is_not_anothers(database, archive):
    review = Review("ours", Verdict.FLAGGED, 20, 40, {"aod": 1.5}, Signature(50, "me", "a web"))
    with database.write() as connection:
        review_id = add_review(connection, review)
    assert archive.reviews("ours") == archive.reviews() == {review_id: review}
    assert archive.reviews("other") == {}
    assert archive.reviews("ours", 40, 50) == archive.reviews("ours", 0, 19) == {}


@pytest.mark.parametrize(
    ("instrument", "period", "answered"),
    [
        ("ours", (20, 40), True),
        ("ours", (20, 41), False),
        ("ours", (10, 40), False),
        ("other", (20, 40), False),
    ],
)
def test_an_excerpt_knows_when_it_was_asked_for_more_than_it_holds(
    database, archive, instrument, period, answered
):
    excerpt = take_excerpt(database, {("ours", "sun", 0): (20, 40)})
    with excerpt.open() as part:
        found = part.readings(instrument, "sun", *period)
        assert excerpt.answered(part) == answered
    assert (found == archive.readings(instrument, "sun", *period)) == answered
