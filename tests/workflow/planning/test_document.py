from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from annika import InputError
from annika.workflow.planning.document import parse

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=100)


def read(text):
    return parse(text, "f.yaml", Path())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3", 3),
        ("-1.5e3", -1500.0),
        ("1e-2", 0.01),
        ("TRUE", True),
        ("", None),
        ("'3'", "3"),
        ("02126", "02126"),
        ("2024-01-02", "2024-01-02"),
        ("NO", "NO"),
        ("[Oxidation (M), +14.016 (DE)]", ["Oxidation (M)", "+14.016 (DE)"]),
        ("---\na: 1\n---\n", {"a": 1}),
        ("a: &x {b: 1, c: 2}\nd: {c: 3, <<: *x}", {"a": {"b": 1, "c": 2}, "d": {"b": 1, "c": 3}}),
    ],
)
def test_values(text, value):
    assert read(text).plain() == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is given twice"),
        ("a:\n\tb: 1", "line 2: YAML does not allow a tab"),
        ("a: [1,\nb: 2\nc: 3", "line 3: this is not valid YAML .* starts on line 1"),
        ('a: "C:\\Users"', "line 1: .* single quotes"),
        ("a: *.mgf", "line 1: .* wildcard in quotes"),
        ("a: &x [*x]", "refers to no anchor"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: 1\nb: \x00", "line 2: this holds a control character"),
        ("[1]: 2", "a key must be a plain name"),
        ("a: 1\nb: !!python/object/apply:builtins.len [[]]", "line 2: a workflow is plain data"),
        pytest.param("a: " + "[" * 100_000, "over the limit", id="deep"),
    ],
)
def test_faults_name_their_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("copies", [1, 9])
def test_aliases_count_as_what_they_stand_for(copies):
    lines = ["a0: &a0 [x]", *(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * copies}]" for n in range(30))]
    with pytest.raises(InputError, match="over the limit"):
        read("\n".join(lines))


@SEEDED
@given(st.text() | st.text("ab1 :-,[]{}&*!?|>%#'\"\\<.\n\t"))
def test_any_text_gives_data_or_a_message(text):
    try:
        assert isinstance(read(text).plain(), dict | list | str | int | float | None)
    except InputError as error:
        assert str(error).startswith("f.yaml")


WORDS = st.text(st.characters(categories=["L", "N", "P", "S"]) | st.just(" "), max_size=8)
SCALARS = st.none() | st.booleans() | st.integers(-(10**9), 10**9) | st.floats(-1e30, 1e30) | WORDS
DATA = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=10)


@SEEDED
@given(DATA)
def test_what_the_yaml_library_writes_is_read_back(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "written.yaml"
    YAML().dump(data, path)
    assert read(path.read_text(encoding="utf-8")).plain() == data
