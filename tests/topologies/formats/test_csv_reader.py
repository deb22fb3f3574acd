"""CSV files as people and spreadsheets save them."""

import pytest

from topologies.errors import InputError
from topologies.formats.csv_reader import open_table

COLUMNS = {"id": ("id",), "x": ("x", "easting"), "y": ("y",)}


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "table.csv"
    path.write_bytes(text.encode(encoding))
    with open_table(path, COLUMNS) as table:
        return [(row.text("id"), row.number("x"), row.number("y")) for row in table]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\nNO,1.5,4000\nCafé,-2,1.234\n",
        "id;x;y\r\nNO;1,5;4.000,0\r\nCafé;-2;1,234\r\n",
        "sep=|\nid|x|y\nNO|1.5|4e3\nCafé|-2|1.234",
        "Sites, by id\n\n ID \t X (m) \tY_m\t\t\nNO\t1.5\t4000\t\t\n\t\t\nCafé\t-2\t1.234\n",
        'id,x,y\rNO,"1,5",4000\rID,X,Y\r"Café", -2,"1,234"\r',
        "Sites by id\n# id  x (m)\ty\n  NO  1.5 4000\n# a b\nCafé\t-2 1.234\n",
        "id,position,\n,x,y\nNO,1.5,4000\nCafé,-2,1.234\n",
        "id,x,y\n-,[m],m\nNO,1.5,4000\nCafé,-2,1.234\n",
        "```csv\n| id | x | y |\n|---|--:|---|\n| NO | 1.5 | 4000 |\n|Café|-2|1.234|\n```\n",
    ],
)
def test_saved_forms_give_the_same_rows(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [("NO", 1.5, 4000), ("Café", -2, 1.234)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\n\na,NaN,1\n", "line 3, column 'x': 'NaN' is not a number"),
        ("id,x,y\na,1e999,1\n", "too large"),
        ("id,x,y\na,1\n", "line 2, column 'y': the cell is empty"),
        ("id,x,Easting,y\na,1,2,3\n", "line 1: 'x' .* and 'Easting' .* could each be the x"),
        ('id,x,y\na,"1,234",2.5\n', "'1,234' may mark thousands or decimals"),
        ("id;x;y\na;1.234;2,5\n", "'1.234' may mark thousands or decimals"),
        ("id,x,y\na,1,5,2,5\n", "line 2: the row has 5 cells and the header 3"),
        ('x,y,id\n1,2,"a\n3,4,b\n', "line 2: a quote opens here"),
        ("id x y\na 1 2\n3 4\n", "line 3: the row has 2 cells and the header 3"),
        ("\n\n", "holds no table"),
    ],
)
def test_bad_tables_are_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_characters_that_cannot_be_seen_are_cleared(tmp_path):
    text = 'id,x\u200b,y\nLe\xa0Cafe\u0301\u200b,\u200e1,2\n="007",3,4\n'
    assert read(tmp_path, text) == [("Le Café", 1, 2), ("007", 3, 4)]


def test_a_row_of_units_joins_the_header(tmp_path, caplog):
    (tmp_path / "table.csv").write_text("id,x,y\n,km,(ft)\na,1,2\n")
    with open_table(tmp_path / "table.csv", COLUMNS) as table:
        assert [table.unit(name) for name in COLUMNS] == ["", "km", "ft"]
    assert "line 2 is read as the units" in caplog.text
