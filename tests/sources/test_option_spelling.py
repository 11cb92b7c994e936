"""Messages name an option as the caller's user would type it."""

import ast
import re
from datetime import date
from pathlib import Path

import pytest

from daycast.errors import InvalidInputError
from daycast.sources import files
from daycast.sources.files import as_query_parameter
from tests.sources.helpers import read


def said(content, **options):
    try:
        return "\n".join(read(content, **options).notes)
    except InvalidInputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("content", "options", "flags", "parameters"),
    [
        ("date,X\n01/02/2019,1", {}, "give --day-first or --no-day-first", "give day_first=true or day_first=false"),
        ("date,X\n13/02/2019,1", {"day_first": False}, "first (--no-day-first)", "first (day_first=false)"),
        ("date,X\n2019-01,1", {}, "see --released-on and --lag-days", "see released_on and lag_days"),
        ("date;X\n2019-01;1.234", {}, "give --decimal . or --decimal ,", "give decimal . or decimal ,"),
        ("date;X\n2019-01;1,5", {"decimal": "."}, "(see --decimal)", "(see decimal)"),
        ("date,X\n2019-01,1", {"encoding": "nope"}, ": --encoding nope", ": encoding nope"),
        ("", {"released_on": date(2099, 1, 1)}, "--released-on 2099", "released_on 2099"),
    ],
)
def test_errors_and_notes_follow_the_callers_spelling(content, options, flags, parameters):
    assert flags in said(content, **options)
    assert parameters in said(content, **options, spell_option=as_query_parameter)


def test_the_files_own_text_is_quoted_as_it_is():
    assert "'--lag-days' is not a number" in said("date,value\n2019-01,--lag-days", spell_option=as_query_parameter)


def test_no_reader_spells_a_flag_itself():
    for path in Path(files.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        assert not [text for text in texts if re.search(r"--(?!no-$)[a-z]", text)], path.name
