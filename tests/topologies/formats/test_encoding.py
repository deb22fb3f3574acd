"""Text that is not UTF-8 is read right, or at least reported."""

import pytest

from topologies.formats.encoding import read_text


@pytest.fixture
def read(tmp_path):
    def read_bytes(data, encoding=None):
        (tmp_path / "names.csv").write_bytes(data)
        return read_text(tmp_path / "names.csv", 100, encoding)

    return read_bytes


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Zürich,São João,Ærø,L\u2019Haÿ,45°N,5 µs,12 m²,STRAßE,1\xa0200"),
        ("cp1252", "45°N"),
        ("cp1250", "Łódź,Gdańsk,Wrocław,Kraków"),
        ("cp1251", "Москва,Нижний Новгород,Київ"),
        ("mac_roman", "Zürich,Genève,Café"),
        ("cp932", "東京,表参道,ソラマチ"),
        ("gbk", "北京,上海,深圳南山,联通"),
        ("cp949", "서울,부산,강남역"),
        ("cp950", "台北,高雄,新竹"),
    ],
    ids=range(9),
)
def test_code_pages_are_recognised_and_announced(read, caplog, page, names):
    text = "name\n" + names.replace(",", "\n")
    assert read(text.encode(page)) == text
    assert "line 2 is not UTF-8" in caplog.text


def test_a_doubtful_guess_shows_the_other_reading(read, caplog):
    assert read("Plzeň".encode("cp1250")) == "Plzeò"
    assert "in cp1250 'Plzeň'" in caplog.text
    assert read("Plzeň".encode("cp1250"), "cp1250") == "Plzeň"


def test_bytes_that_no_code_page_explains_stay_distinct(read):
    assert read(b"a\x81\x7f\xb6\xff\xb6 a\x8d\x7f\xb6\xff\xb6").count("%8") == 2


def test_a_late_line_in_a_code_page_leaves_the_others_alone(read, caplog):
    start = "Zürich,1\n" * 300_000
    assert read(start.encode() + "Genève\n".encode("cp1252")) == start + "Genève\n"
    assert "line 300001 is not UTF-8" in caplog.text


def test_a_character_is_not_cut_in_a_long_line(read, caplog):
    text = "東" * 1_000_000
    assert read(text.encode()) == text
    assert not caplog.text


def test_padding_with_nul_is_white_space(read, caplog):
    assert read(b"name,x\nmill\0\0,1\n") == "name,x\nmill  ,1\n"
    assert "first on line 2" in caplog.text
