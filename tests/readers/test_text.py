import pytest
from saved_files import saved

from symrel.errors import InputError, LimitError, SymrelWarning
from symrel.readers import text
from symrel.readers.text import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_forms_and_line_ends(tmp_path, encoding, end):
    assert read_text(saved(tmp_path, f"é,λ{end}1,2{end}", encoding=encoding)) == "é,λ\n1,2\n"


def test_a_guessed_code_page_is_announced_and_a_named_one_is_used(tmp_path):
    path = saved(tmp_path, "rate\nλ", encoding="cp1253")
    with pytest.warns(SymrelWarning, match="'ë'.*--encoding"):
        read_text(path)
    assert read_text(path, "cp1253") == "rate\nλ"


def test_one_stray_byte_does_not_spoil_the_utf8_around_it(tmp_path):
    (tmp_path / "mixed").write_bytes("usé ".encode() + "usé".encode("cp1252"))
    with pytest.warns(SymrelWarning):
        assert read_text(tmp_path / "mixed") == "usé usé"


def test_an_xml_declaration_names_the_encoding(tmp_path):
    content = '<?xml version="1.0" encoding="windows-1251"?><a b="насос"/>'
    assert read_text(saved(tmp_path, content, encoding="cp1251")) == content


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"", None, "is empty"),
        (bytes(range(256)), None, "not a text file"),
        (b"a\n\xe9", "utf-8", "line 2.*not valid utf-8"),
        (b"a", "klingon", "not a known encoding"),
    ],
)
def test_unreadable_content(tmp_path, content, encoding, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "file", encoding)


def test_missing_and_oversized_files(tmp_path, monkeypatch):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_text(path)
    monkeypatch.setattr(text, "MAX_BYTES", 3)
    with pytest.raises(LimitError, match="limit"):
        read_text(saved(tmp_path, "1234"))
