import pytest

from episwarm.errors import InputError


def regions(name, other="Nord"):
    return f"day,region,cases\n1,{name},5\n2,{name},7\n1,{other},9\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_key(read, encoding):
    series = read(regions("河北").encode(encoding), where={"region": "河北"})
    assert (series.values.tolist(), series.warnings) == ([5, 7], ())


@pytest.mark.parametrize(
    ("encoding", "name", "other"),
    [
        ("cp1252", "São Paulo", "Nord"),
        ("cp1252", "Île-de-France", "Côte d’Azur"),
        ("mac-roman", "Thüringen", "Kärnten"),
        ("cp850", "Thüringen", "Kärnten"),
        ("cp1251", "Московская область", "Республика Татарстан"),
    ],
)
def test_a_code_page_is_guessed_aloud(read, encoding, name, other):
    series = read(regions(name, other).encode(encoding), where={"region": name})
    assert series.values.tolist() == [5, 7]
    assert "--encoding" in series.warnings[0]


def test_given_encoding(read):
    content = regions("Łódź").encode("cp1250")
    assert read(content, where={"region": "łódź"}, encoding="cp1250").warnings == ()
    with pytest.raises(InputError, match="line 2: the file is not utf-8"):
        read(content, encoding="utf-8")
    with pytest.raises(InputError, match="not an encoding"):
        read(content, encoding="base64")


def test_one_bad_byte_leaves_the_rest_utf8(read):
    series = read("day,Fälle,Ärzte,Größe\n1,5,,\n2,7,".encode() + b"\xff,\n", "Fälle")
    assert series.values.tolist() == [5, 7]
    assert "line 3" in series.warnings[0]
