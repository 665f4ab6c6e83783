import errno
import io
from operator import itemgetter
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aureole import spooled
from aureole.console.thinning import thinned
from aureole.errors import AureoleError
from aureole.spooled import Picked, SpooledList, grouped, in_order


@pytest.mark.parametrize("chunk", [1, 3, 10, 11])
def test_it_reads_as_a_list_does_while_it_grows(monkeypatch, chunk):
    monkeypatch.setattr(spooled, "SPOOL_BYTES", 20)
    plain, kept = [], SpooledList(chunk=chunk)
    for number in range(10):
        plain.append({"n": number})
        kept.append({"n": number})
        assert (list(kept), len(kept), kept[0], kept[-1]) == (
            plain,
            number + 1,
            plain[0],
            plain[-1],
        )
    assert list(zip(kept, reversed(kept), strict=True)) == list(
        zip(plain, plain[::-1], strict=True)
    )
    assert list(kept[2:9][::3]) == plain[2:9][::3]
    assert list(Picked(kept, [7, 0])) == [plain[7], plain[0]]
    assert kept == plain != kept[1:]
    with pytest.raises(IndexError):
        kept[10]


def test_a_full_disk_names_the_folder():
    class Full(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(AureoleError, match="No space left on device; set TMPDIR"):
        spooled.add_to(Full(), b"x")


def test_a_plot_keeps_both_ends_and_every_kind_of_row(capsys):
    assert thinned(range(100), 100) == list(range(100))
    assert not capsys.readouterr().err
    sample = thinned(range(1000), 100)
    assert (sample[0], sample[-1], len(set(sample))) == (0, 999, 100)
    assert sample == sorted(sample)
    assert {each % 5 for each in sample} == set(range(5))
    assert "a sample of 100 of the 1,000 rows" in capsys.readouterr().err


@given(st.lists(st.tuples(st.integers(0, 5), st.integers())))
def test_sorting_and_grouping_on_disk_keep_the_order_of_equals(pairs):
    groups = {}
    for pair in pairs:
        groups.setdefault(pair[0], []).append(pair)
    with patch.multiple(spooled, SPOOL_BYTES=20, _SORTED_AT_ONCE=3, _MERGED_CHUNK=2):
        assert list(in_order(pairs, itemgetter(0))) == sorted(pairs, key=itemgetter(0))
        assert list(grouped(pairs, itemgetter(0))) == list(groups.values())
