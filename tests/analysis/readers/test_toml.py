import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.readers import parse_toml, read_toml

TEXT = '# für Prüfung\nid = "Müller"\n\n[known]\nambient = "22 °C"\nh = "10 W/(m²·K)"\nwall = "80 µm"\n'
TABLES = {"id": "Müller", "known": {"ambient": "22 °C", "h": "10 W/(m²·K)", "wall": "80 µm"}}


@pytest.fixture
def read(tmp_path):
    def read(raw):
        (tmp_path / "case.toml").write_bytes(raw)
        return read_toml(tmp_path / "case.toml")

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_every_way_of_saving_gives_the_same_tables(read, encoding, newline):
    assert read(TEXT.replace("\n", newline).encode(encoding)) == TABLES


def test_pasted_and_twice_edited_text(read):
    assert read(TEXT.replace(" = ", "\xa0= ").replace("Mü", "Mu\u0308").encode()) == TABLES
    assert read(TEXT.encode().replace("°".encode(), b"\xb0")) == TABLES


def test_an_unknown_code_page_matters_only_outside_comments(read):
    assert read('# образец\nambient = "22 °C"'.encode("cp1251")) == {"ambient": "22 °C"}
    with pytest.raises(InputError, match=r"'id' is in an unknown code page; save the file as UTF-8"):
        read('id = "образец"'.encode("cp1251"))
    with pytest.raises(InputError, match="unknown code page"):
        read('id = "当纷杜蛊"'.encode("gbk"))  # parts of it are valid UTF-8


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (r'file = "C:\Users\log.csv"', "line 2: .*forward slashes"),
        (r'file = "data\new.csv"', "control character.*forward slashes"),
        ("id = “culm”", "line 2: .*curly quotes"),
        ("wall = 7.8 mm", "line 2: .*in quotes"),
        ("emissivity = 0,9", "line 2: .*decimal point"),
        ("maps = True", "line 2: .*lower case"),
        ("wall =", "line 2: .*give the key a value"),
        ("a = 2", "line 2: .*only once"),
        ("b = " + "[" * 5000, "nest at most"),
        ("b." * 100_000 + "c = 1", "nest at most"),
        ("b = " + "9" * 5000, "too long"),
        ("#" * 2_000_001, "limit is 2 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_get_one_line_with_the_remedy(line, message):
    with pytest.raises(InputError, match=f"^rig.toml: .*{message}"):
        parse_toml(f"a = 1\n{line}\n", "rig.toml")


def test_rules_and_long_lists_are_not_taken_for_nesting():
    text = f"# {'.' * 70}\nxs = [\n{', '.join(['0.5'] * 50)}\n]\n"
    assert parse_toml(text, "") == {"xs": [0.5] * 50}


def test_what_is_no_settings_file(read, tmp_path):
    for raw, message in [
        (b"", "empty"),
        (b"\x89PNG\0\1\2\3", "not a text file"),
        (b" " * 2_100_000, "limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read(raw)
    for path, message in [
        (tmp_path, "folder"),
        (tmp_path / "no", "no such file"),
        (tmp_path / "\0", "no such"),
    ]:
        with pytest.raises(InputError, match=message):
            read_toml(path)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(0, len(TEXT)), st.text("\"'\\[]{}=.,#\n\r\0 a1é", max_size=6))
def test_any_typo_gives_tables_or_one_line(position, typo):
    try:
        assert isinstance(parse_toml(TEXT[:position] + typo + TEXT[position:], "rig.toml"), dict)
    except InputError as error:
        assert str(error).startswith("rig.toml: line ")
        assert len(str(error).splitlines()) == 1
