import pytest

from topologies.errors import InputError
from topologies.formats.encoding import read_text
from topologies.formats.json_reader import parse_json


def test_a_file_from_windows(tmp_path):
    (path := tmp_path / "a.json").write_bytes('{"Köln":\r\n[1]}'.encode("utf-16"))
    assert parse_json(read_text(path, 1), "a.json") == {"Köln": [1]}


def test_the_deepest_nesting_that_is_allowed():
    assert parse_json("[" * 32 + "1" + "]" * 32, "a.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        pytest.param('{"a": 1,\n"b"}', "line 2, column 4: not valid JSON", id="syntax"),
        pytest.param('{"a": 1, "a": 2}', "'a' is repeated", id="repeat"),
        pytest.param("[" * 33 + "]" * 33, "limit of 32 levels", id="deep"),
        pytest.param("[" * 200_000, "limit of 32 levels|not valid JSON", id="very deep"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_json(text, "a.json")
