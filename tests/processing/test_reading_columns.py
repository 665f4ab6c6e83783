"""A reading from the store is parsed only when it is used, and must not show it."""

import pickle
from dataclasses import replace

import pytest

from aureole.jsontext import dumps
from aureole.processing.reading_columns import NO_NUMBER, FieldPicker
from aureole.store.records import StoredReading

DATA = {"signal": [1.6657257080078127e-6, None, 3], "latitude": None, "serial": "\xe9", "x": {}}
PARSED = StoredReading(1, "sun", 60.0, 61.0, "ntp", DATA, "label")


def stored():
    return StoredReading.from_row((1, "sun", 60.0, 61.0, "ntp", dumps(DATA), "label"))


def test_it_is_like_any_other_reading():
    assert stored() == PARSED
    assert repr(stored()) == repr(PARSED)
    assert pickle.loads(pickle.dumps(stored())) == PARSED
    with pytest.raises(TypeError, match="data"):
        StoredReading(1, "sun", 60.0, 61.0, "ntp")


def test_picked_fields_are_those_of_its_data():
    pick = FieldPicker({"serial": None, "signal": None, "latitude": 0.0, "longitude": NO_NUMBER})
    assert pick(stored()) == pick(PARSED) == ("\xe9", DATA["signal"], None, NO_NUMBER)
    assert pick(replace(stored(), data={"serial": "2"})) == ("2", None, 0.0, NO_NUMBER)
