import pytest

from episwarm.data import Source, read_labelled, read_matrix, read_table
from episwarm.errors import InputError


def labelled(path, **keys):
    source = Source(path, **keys)
    return read_labelled(read_table(source), source, "population")


def test_labelled(write):
    path = write("land;age;population\nA;0-4;1 000\nA;5+;2 000\nA;Total;3 000\nB;0-4;7\n")
    result = labelled(path, where={"land": "A"})
    assert (result.values.tolist(), result.labels) == ([1000, 2000], {"land": ("A", "A"), "age": ("0-4", "5+")})
    assert "totals on line 4" in result.warnings[0]


def test_a_title_shaped_like_the_rows(write):
    assert labelled(write("Year,2020\nage,population\nyoung,1\nold,2\n")).values.tolist() == [1, 2]


@pytest.mark.parametrize(("cell", "line"), [("", 2), ("NA", 2), ("", 3), ("many", 3), ("NA", 4), ("many", 4)])
def test_every_row_needs_its_number(write, cell, line):
    rows = ["age,population", "young,1", "old,2"]
    rows.insert(line - 1, f"middle,{cell}")
    with pytest.raises(InputError, match=f"line {line}"):
        labelled(write("\n".join(rows)))


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        ("age,young,old\nyoung,1,2.5\nold,3,4\n", ("young", "old"), ("young", "old")),
        ("Contacts\n;young;old\nyoung;1;2,5\nold;3;4\n", ("young", "old"), ("young", "old")),
        ("age,0,65\n0,1,2.5\n65,3,4\n", ("0", "65"), ("0", "65")),
        (",0,65\n0,1,2.5\n65,3,4\n", ("0", "65"), ("0", "65")),
        ("young,old\n1,2.5\n3,4\n", (), ("young", "old")),
        ("1,2.5\n3,4\n", (), ()),
        ("1 2.5\n3 4\n", (), ()),
    ],
)
def test_matrix(write, text, rows, columns):
    matrix = read_matrix(Source(write(text)))
    assert (matrix.values.tolist(), matrix.row_labels, matrix.column_labels) == ([[1, 2.5], [3, 4]], rows, columns)


def test_a_matrix_has_no_holes(write):
    with pytest.raises(InputError, match="line 3: column 'b' has no value"):
        read_matrix(Source(write("x,a,b\na,1,2\nb,3,\n")))


@pytest.mark.parametrize(
    "text",
    [
        "age,0-4,5-9,10+,Total|0-4,1,2,3,6|5-9,4,5,6,15|10+,7,8,9,24|Total,12,15,18,45",
        "age,0-4,5-9,10+,Any|0-4,1,2,3,6|5-9,4,5,6,15|10+,7,8,9,24|Any,12,15,18,45",
        "age,0-4,5-9,10+,per day|0-4,1,2,3,6|5-9,4,5,6,15|10+,7,8,9,24",
        "age,0-4,5-9,10+|0-4,1,2,3|5-9,4,5,6|10+,7,8,9|Anyone,12,15,18",
        "age,0-4,5-9,10+|0-4,1,2,3|5-9,4,5,6|10+,7,8,9|Mean,4,5,6",
        "age,0-4,5-9,10+,notes|0-4,1,2,3,|5-9,4,5,6,few replies|10+,7,8,9,",
        "age,0-4,5-9,10+,notes|0-4,1,2,3,|5-9,4,5,6,|10+,7,8,9,",
        "age,n,0-4,5-9,10+|0-4,90,1,2,3|5-9,80,4,5,6|10+,70,7,8,9",
        "land,age,10+,0-4,5-9|A,0-4,3,1,2|A,5-9,6,4,5|A,10+,9,7,8",
        '"","X10.","X0.4","X5.9"|0-4,3,1,2|5-9,6,4,5|10+,9,7,8',
        "0-4 5-9 10+|0-4 1 2 3|5-9 4 5 6|10+ 7 8 9",
        ",Contact,,|Participant,0-4,5-9,10+|0-4,1,2,3|5-9,4,5,6|10+,7,8,9",
        "age,10,0,5|0,3,1,2|5,6,4,5|10,9,7,8",
        "age,0,5,10,Total|0,1,2,3,6|5,4,5,6,15|10,7,8,9,24|Total,12,15,18,45",
        "a,b,c,Total|1,2,3,6|4,5,6,15|7,8,9,24",
    ],
)
def test_a_matrix_with_more_than_its_numbers(write, text):
    matrix = read_matrix(Source(write(text.replace("|", "\n"))))
    assert matrix.values.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]
    assert matrix.row_labels in (matrix.column_labels, ())
