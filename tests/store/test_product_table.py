"""A table's text must be exactly `dumps`'s, or unchanged products would gain versions."""

import math
import pickle

import numpy as np
import pytest

from aureole.jsontext import dumps
from aureole.processing.rows import flag_column, flag_lists
from aureole.store.field_column import ABSENT, FieldColumn
from aureole.store.product_table import ProductChain, ProductTable
from aureole.store.records import Product
from aureole.store.versions import encode_products

AWKWARD = [0.0, -0.0, -1e-9, 1e-5, -0.00005, 0.1, 0.999996, 9.999996, 10, 1010.25, 9999.4]
UNKNOWN = [math.nan, -math.nan, math.inf, -math.inf]


def table(**fields):
    size = len(next(iter(fields.values())).values)
    times_s, keys = [60.0 * at for at in range(size)], [str(at) for at in range(size)]
    return ProductTable("aod", 1.0, times_s, keys, [{"by": "test"}] * size, fields)


@pytest.mark.parametrize("decimals", range(8))
@pytest.mark.parametrize("large", [[], [9999.999999], [1e4, -1.5e17, 1e200]])
def test_rounded_numbers_are_written_as_dumps_writes_them(decimals, large):
    random = np.random.default_rng(decimals)
    spread = random.uniform(-1, 1, 300) * 10 ** random.uniform(-6, 3.9, 300)
    values = np.array([*AWKWARD, *UNKNOWN, *large, *spread])
    for array in (values, np.column_stack([values, values[::-1]])):
        expected = [dumps({"x": each}) for each in np.round(array, decimals).tolist()]
        assert table(x=FieldColumn.rounded(array, decimals)).texts() == expected


def test_every_fraction_of_five_decimals():
    values = np.arange(100_000).reshape(100, -1) / 1e5
    expected = [dumps({"x": each}) for each in values.tolist()]
    assert table(x=FieldColumn.rounded(values, 5)).texts() == expected


def mixed():
    return table(
        aod=FieldColumn.rounded(np.array([[0.1, 0.2], [0.3, math.nan], [0.5, 0.6]]), 1),
        none=FieldColumn.rounded(np.zeros((3, 0)), 1),
        note=FieldColumn.of(['a,"b"\n\0', "Troms\xf8", None]),
        latitude=FieldColumn.of([36, ABSENT, 36.5]),
        accepted=FieldColumn.of_numbers(np.array([True, False, True])),
    )


def test_a_table_is_stored_as_its_products_would_be():
    products = list(pickle.loads(pickle.dumps(mixed())))
    assert products[0].data == {
        "aod": [0.1, 0.2],
        "none": [],
        "note": 'a,"b"\n\0',
        "latitude": 36,
        "accepted": True,
    }
    assert "latitude" not in products[1].data
    assert encode_products("pom", ProductChain([mixed()])) == encode_products("pom", products)


@pytest.mark.parametrize("wanted", [(0, 0, 0), (0, 1, 1), (1, 0, 1)])
def test_some_rows(wanted):
    some, at = mixed().rows(np.array(wanted, dtype=bool)), np.flatnonzero(wanted)
    assert some.texts() == [mixed().texts()[each] for each in at]
    assert [product.key for product in some] == [str(each) for each in at]


def test_blanking_keeps_the_shape_and_adds_no_field():
    fields, rows = mixed().fields, np.array([True, True, False])
    blanked = table(**{name: fields[name].blanked(rows) for name in ("aod", "latitude")})
    assert blanked.texts() == [
        '{"aod":[null,null],"latitude":null}',
        '{"aod":[null,null]}',
        '{"aod":[0.5,0.6],"latitude":36.5}',
    ]
    assert [dumps(product.data) for product in blanked] == blanked.texts()


def test_a_column_of_flags():
    conditions = {"a": np.array([True, False, False]), "b": False, "c": np.array([1, 1, 0], bool)}
    assert flag_column(3, conditions).values.tolist() == [["a", "c"], ["c"], []]
    assert flag_lists(3, conditions) == [["a", "c"], ["c"], []]


def test_a_chain_is_a_sequence_of_products():
    other = Product("cloud", 1.0, 0.0, {"clear": True}, {})
    chain = ProductChain([ProductChain([table(x=FieldColumn.of([1, 2]))]), [other]])
    assert (len(chain), chain[1].data, chain[-1]) == (3, {"x": 2}, other)
    assert chain == list(chain)
