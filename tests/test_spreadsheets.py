"""The guard against formulas in CSV files."""

from itertools import product

import pytest

from daycast.spreadsheets import guarded, unguarded


@pytest.mark.parametrize("lead", ["", " ", "\t", "\r", "\n", "\0", "\x7f", "\xa0", "\u2028", "\ufeff", " \x01 "])
def test_a_formula_is_guarded_whatever_hides_it(lead):
    for sign in "=+-@":
        assert guarded(f"{lead}{sign}2+2") == f"'{lead}{sign}2+2"


@pytest.mark.parametrize("text", ["", " ", "GDP", "a=b", "2019-12", "'tis", "'", "Übersicht", "(-1)"])
def test_other_text_is_left_alone(text):
    assert guarded(text) == unguarded(text) == text


def test_every_short_text_comes_back():
    texts = ["".join(letters) for length in range(6) for letters in product("'= \t\x01a", repeat=length)]
    assert [unguarded(guarded(text)) for text in texts] == texts
