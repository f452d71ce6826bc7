from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from symfish.errors import InputError, Place, SymfishWarning
from symfish.readers.tables import parse_table

EXPECTED = [[0, 1250.5, None], [1.5, -0.002, 3]]


def read(text):
    table = parse_table(text, Place("table.csv"))
    return list(table.header), [[None if cell is None else float(cell) for cell in row] for row in table.rows]


@pytest.mark.parametrize(
    "text",
    [
        "t,x,y\n0,1250.5,\n1.5,-0.002,3\n",
        "t;x;y\r\n0;1250,5;\r\n1,5;-0,002;3",
        "sep=;\nt;x;y\n0;1.250,5;NA\n1,5;-2E-3;3",
        'Table 2, 1990,,\n\n"t","x","y"\n"0","1,250.5",""\n,,\n"1.5","-0.002","3"\n,,\n',
        't,x,y\n0,"1250,5",\n"1,5","-0,002",3',
        "t\tx\ty\t\n(yr)\t(kg)\t[kg]\n0\t1\u202f250.5\t–\t\n1.5\t−0.002\t3\t",
        "  t      x   y\n  0 1250.5 nan\n1.5 -0.002   3",
        "| t | x | y |\n|---|--:|---|\n| 0 | 1250.5 | |\n| 1.5 | -2×10⁻³ | 3 |",
        "\\begin{tabular}{ccc}\n\\hline\nt & x & y \\\\ \\hline\n0 & 1250.5 & -- \\\\\n"
        "1.5 & $-2 \\times 10^{-3}$ & 3 \\\\\n\\end{tabular}",
        "# t x y\n0 1250.5 nan\n# a remark\n1.5 -0.002 3",
        "t,x,y\nyr,kg,-\n0,1250.5,\n1.5,-0.002,3",
        "# measured\n,t,x,y\n,0,1250.5\n,t,x,y\n,1.5,-0.002,3",
    ],
)
def test_every_way_of_saving_gives_the_same_table(text):
    assert read(text) == (["t", "x", "y"], EXPECTED)


@given(
    st.lists(st.decimals(-(10**6), 10**6, places=2), min_size=1, max_size=5),
    st.sampled_from([",.", ";,", "\t,", "\t.", ";.", " ."]),
)
def test_digits_survive_any_delimiter_and_decimal_mark(numbers, marks):
    text = f"t{marks[0]}x\n" + "".join(
        f"{k}{marks[0]}{str(n).replace('.', marks[1])}\n" for k, n in enumerate(numbers)
    )
    assert [str(row[1]) for row in parse_table(text, Place("t")).rows] == [str(Decimal(n)) for n in numbers]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t\tx\n0\t1,234", r":2: .*decimal or thousands"),
        ("t;x\n0;1,5\n1;2.5", r":3: .*different decimal marks"),
        ("t,x\n0,1,5\n1,2,5", r":2: .*decimal marks"),
        ("t,x\n0,1\n1,abc\n2,3", r':3: "abc" in the column x'),
        ("t,x\n0,1\n1,<0.1", r':3: "<0.1"'),
        ("t,x\n#DIV/0!,1\n1,2", r':2: "#DIV/0!"'),
        ("t,x\nca. 0,1\n1,2", r':2: "ca. 0"'),
        ("0,1\n1,2", "no header"),
        ("t,x\n", "no row of numbers"),
        ("t,x\n2020-01-01,1\n2020-02-01,2", "no row of numbers"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_footnote_is_left_out_with_a_warning():
    with pytest.warns(SymfishWarning, match=":4: "):
        assert read("t,x\n0,1\n1,2\nTotal,3")[1] == [[0, 1], [1, 2]]
