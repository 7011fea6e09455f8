"""CSV, text and workbooks, as people save them."""

import datetime
import gzip
import io

import numpy as np
import openpyxl
import pytest

import gpu_atsp
from gpu_atsp import InputError

NAMES = ["Café", "Zürich, HB", 'The "Yard"', "Malmö", "Depot"]
COSTS = np.array(
    [
        [0, 12.5, 1300.25, 4, 9],
        [7, 0, 2.5, 30, 11],
        [8.75, 6, 0, 1, 14],
        [3, 21, 17.5, 0, 5],
        [10, 2, 19, 6.5, 0],
    ]
)
NUMBERS = [[f"{cost:g}" for cost in row] for row in COSTS]


def table(top=NAMES, left=NAMES, body=NUMBERS, corner=""):
    rows = [[name, *row] for name, row in zip(left, body, strict=True)] if left else body
    return [[corner] * bool(left) + list(top), *rows] if top else rows


def text(rows, delimiter=",", ending="\n"):
    def quoted(cell):
        return '"' + cell.replace('"', '""') + '"' if {delimiter, '"', "\n"} & set(cell) else cell

    return "".join(delimiter.join(map(quoted, row)) + ending for row in rows)


def with_commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def check(instance, labels=NAMES, costs=COSTS):
    off_diagonal = ~np.eye(len(costs), dtype=bool)
    assert np.array_equal(instance.costs[off_diagonal], costs[off_diagonal], equal_nan=True)
    assert instance.labels == (labels and tuple(labels))


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|"])
@pytest.mark.parametrize("top", [True, False])
@pytest.mark.parametrize("left", [True, False])
@pytest.mark.parametrize(
    "names", [NAMES, list("01234"), list("12345"), ["80331", "10115", "50667", "20095", "4109"]]
)
def test_labels_on_any_edge(read, delimiter, top, left, names):
    check(
        read(text(table(top and names, left and names), delimiter)), names if top or left else None
    )


CLEAN = text(table())
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": text(table(), ending="\r\n"),
    "CR": text(table(), ending="\r"),
    "no final newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": text(with_commas(table()), ";"),
    "quoted decimal commas": text(with_commas(table())),
    "thousands": text(table()).replace("1300.25", '"1,300.25"'),
    "German thousands": text(with_commas(table()), ";").replace("1300,25", "1.300,25"),
    "French thousands": text(with_commas(table()), ";").replace("1300,25", "1\u202f300,25"),
    "padding": text([[f" {cell} " for cell in row] for row in table()], ";"),
    "empty rows": "\n,,,,,\n" + text(table(), ending="\n\n") + ",,,,,\n",
    "trailing delimiters": text(table(), ending=",,\n"),
    "left margin": text([["", "", *row] for row in table()]),
    "title": "Travel times, in minutes\n\n" + CLEAN,
    "padded title": "Travel times,,,,,\nExported,2024-05-01,,,,\n" + CLEAN,
    "sep line": "sep=;\n" + text(table(), ";"),
    "footnote": CLEAN + "\nSource: a survey,,,,,\n",
    "corner": text(table(corner="from/to")),
    "no corner": CLEAN[1:],
    "all quoted": "".join(
        ",".join('"' + c.replace('"', '""') + '"' for c in row) + "\n" for row in table()
    ),
    "words on the diagonal": text(
        [["same" if cell == "0" else cell for cell in row] for row in table()]
    ),
    "empty diagonal": text([["" if cell == "0" else cell for cell in row] for row in table()]),
    "other column order": text([[row[i] for i in (0, 3, 1, 5, 2, 4)] for row in table()]),
    "list": text(
        [["from", "to", "minutes"]]
        + [[a, b, NUMBERS[i][j]] for i, a in enumerate(NAMES) for j, b in enumerate(NAMES)]
    ),
    "bare list": text(
        [[a, b, NUMBERS[i][j]] for i, a in enumerate(NAMES) for j, b in enumerate(NAMES) if i != j],
        ";",
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(read, form):
    check(read(SAVED[form]))


def test_aligned_text_and_what_numpy_writes(read):
    check(read("5\n" + "".join(" ".join(f"{c:>9}" for c in row) + "\n" for row in NUMBERS)), None)
    saved = io.StringIO()
    np.savetxt(saved, COSTS, header="a b c d e")
    check(read(saved.getvalue()), list("abcde"))


def test_a_guessed_code_page_is_said_and_can_be_set(read):
    names = ["Москва", "Казань", "Самара", "Пермь", "Воронеж"]
    content = text(table(names, names)).encode("cp1251")
    assert "--encoding" in read(content).warnings[0]
    check(read(content, encoding="cp1251"), names)


@pytest.mark.parametrize("names", [["A", "A", "", "B", ""], ["NA", "x", "1", "two\nlines", "#5"]])
def test_awkward_labels_survive(read, names):
    check(read(text(table(names, names))), names)


@pytest.mark.parametrize("hole", ["", "inf", "NaN", "null", "-", "N/A", "closed", "-1"])
@pytest.mark.parametrize("labelled", [False, True])
def test_holes(read, hole, labelled):
    body, costs = [list(row) for row in NUMBERS], COSTS.copy()
    for tail, head in ((0, 1), (2, 0), (3, 4), (0, 4)):
        body[tail][head], costs[tail, head] = hole, np.nan
    missing = {"closed": "closed", "-1": -1}.get(hole)
    instance = read(text(table(body=body) if labelled else body), missing=missing)
    check(
        gpu_atsp.Instance(np.where(np.isinf(instance.costs), np.nan, instance.costs)), None, costs
    )


def test_whole_numbers_stay_exact_and_a_loss_is_said(read):
    assert read(f"0,{2**62 + 1}\n3,0\n").costs.tolist() == [[0, 2**62 + 1], [3, 0]]
    assert "rounded" in read(f"0,{2**62 + 1}\n3.5,0\n").warnings[0]


def test_a_large_table_that_turns_to_floats_and_holes_late(read):
    costs = np.random.default_rng(0).integers(0, 999, (700, 700)).astype(float)
    costs[400, 3], costs[690, 699] = 0.5, np.nan
    names = [f"stop, {i}" for i in range(700)]
    body = [[f"{cost:g}".replace("nan", "") for cost in row] for row in costs]
    check(read(text(table(names, names, body))), names, costs)


def test_a_list_that_opens_with_a_hole_and_has_many_columns_of_text(read):
    content = "note,by,kind,from,to,cost\np,q,r,a,c,n/a\np,q,r,a,b,1\np,q,r,b,c,2\np,q,r,c,a,3\n"
    assert gpu_atsp.solve(read(content)).route == ["a", "b", "c"]


def test_stops_called_start_and_end_do_not_make_a_list(read):
    names = ["Start", "A", "B", "C", "End"]
    check(read(text(table(names, names))), names)
    check(read(text(table(names, None))), names)


def test_a_list_with_numbers_for_stops_and_several_costs(read):
    content = "km,destination,origin,duration\n5,1,2,50\n6,2,10,60\n7,10,1,70\n"
    instance = read(content)
    assert (instance.labels, gpu_atsp.solve(instance).cost) == (("1", "2", "10"), 180)
    assert instance.costs[1, 0] == 50
    assert "3 of the 6 arcs are not listed" in instance.warnings[0]
    assert read(content, field="km").costs[1, 0] == 5


@pytest.mark.parametrize(
    ("content", "message", "options", "costs"),
    [
        (
            "0;1,250\n2,500;0\n",
            "line 1: '1,250' may be .* --decimal",
            {"decimal": ","},
            [[0, 1.25], [2.5, 0]],
        ),
        ("a;0;1.250\nb;950;0\n", "--decimal", {"decimal": ","}, [[0, 1250], [950, 0]]),
        (
            ",7,9\n7,,4\n9,4,\n",
            "--labels none or --labels both",
            {"labels": "both"},
            [[0, 4], [4, 0]],
        ),
        ("0,1,5\n1,0,6\n0,0,0\n1,1,0\n", "--layout list", {"layout": "list"}, [[0, 5], [6, 0]]),
        (
            "from,to,km,toll\na,b,1,2\nb,a,3,4\n",
            "--field: 'km', 'toll'",
            {"field": "toll"},
            [[0, 2], [4, 0]],
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, message, options, costs):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **options).costs.tolist() == costs


WHOLE = [["0", "5", "9", "4"], ["3", "0", "8", "2"], ["7", "6", "0", "1"], ["11", "12", "13", "0"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "matrix: it is empty"),
        ("Dear all,\nsee you soon\n", "found no table of numbers"),
        (CLEAN.replace("17.5", "17.5km"), "matrix: line 5, column 4: '17.5km' is not a number"),
        (CLEAN.replace("12.5", "l2.5"), "line 2, column 3: 'l2.5'"),
        (text(NUMBERS).replace("12.5", "l2.5"), "line 1, column 2: 'l2.5'"),
        (CLEAN.replace(",30,", ","), "line 3 has 5 cells, not 6"),
        (text([WHOLE[0][:3], *WHOLE[1:]]), "line 1 has 3 cells|not square"),
        (text(WHOLE[:3]), "not square: it has 3 rows of 4"),
        (text([list("ABCD"), *WHOLE[:3]]), "not square"),
        (text(table()[:-1]), "not square"),
        (text(table(top=["Malmö", "Café", *NAMES[1:3], "Dépôt"])), "the row 'Depot' has no column"),
        (text(table(list("ABACD"), list("AABCD"))), "'A' names several"),
        (CLEAN.replace("Depot,10", '"Depot,10'), "line 6: a quotation mark is never closed"),
        (
            "from,to,cost\na,b,1\nb,a,2\na,b,3\n",
            "line 2 and line 4 give different costs from 'a' to 'b'",
        ),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_first_column_that_may_be_a_lost_row_s_doing_is_pointed_out(read):
    assert "the first column was read as the stops' numbers" in read(text(WHOLE[1:])).warnings[0]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_a_workbook_with_a_title_a_margin_and_notes(read):
    rows = [["Times"], [], *([None, *row] for row in table(body=COSTS.tolist(), corner=None))]
    check(read(workbook(notes=[["Read me"]], times=rows)))


def test_a_workbook_s_sheets_are_fields(read):
    content = workbook(km=(2 * COSTS).tolist(), toll=COSTS.tolist())
    with pytest.raises(InputError, match="--field: 'km', 'toll'"):
        read(content)
    check(read(content, field="toll"), None)


def test_times_of_day_are_seconds(read):
    rows = [[0, datetime.time(0, 1, 30)], [datetime.timedelta(hours=25), 0]]
    assert read(workbook(a=rows)).costs.tolist() == [[0, 90], [90_000, 0]]
    assert read("0,0:01:30\n25:00:00,0\n").costs.tolist() == [[0, 90], [90_000, 0]]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("soon", "sheet 'a': cell B2: 'soon'"),
        ("=1+1", "cell B2 holds a formula"),
        ("#REF!", "cell B2 holds #REF!"),
    ],
)
def test_a_faulty_cell_is_named(read, cell, message):
    with pytest.raises(InputError, match=message):
        read(workbook(a=[[None, "p", "q"], ["q", cell, 0], ["p", 0, 1]]))


def test_one_far_off_cell_is_refused_before_it_is_allocated(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(saved)
    with pytest.raises(InputError, match="too large"):
        read(saved.getvalue())
