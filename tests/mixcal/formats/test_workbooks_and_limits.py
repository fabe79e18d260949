import io
import zipfile

import openpyxl
import pytest

from mixcal.formats import files
from mixcal.formats.options import ReadOptions
from mixcal.formats.read import parse_file, read_file
from mixthermo import InputError

LIQUIDS = [["Component 1", "ethanol"], ["Component 2", "hexane"]]
TOP = b"# component 1: a\n# component 2: b\n# T_K: 300\nx1,HE_J_mol\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def isotherm(t_C, value):
    return [*LIQUIDS, ["t / °C", t_C], [], [None, "x1", "HE (kJ/mol)"], [None, "0,5", value]]


def with_parts(**parts):
    names = {"sheet": "xl/worksheets/sheet1.xml", "texts": "xl/sharedStrings.xml"}
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook())) as plain,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as changed,
    ):
        original = {name: plain.read(name) for name in plain.namelist()}
        for name, part in (original | {names[key]: xml for key, xml in parts.items()}).items():
            changed.writestr(name, part)
    return content.getvalue()


def read(content, **options):
    return parse_file(content, "file", ReadOptions(**options))


def test_a_sheet_for_each_temperature_makes_one_dataset():
    content = workbook(cold=isotherm(15, 1.125), warm=isotherm(25, 1.25), notes=[["lot", 7]])
    contents = read(content)
    dataset = contents.one()
    assert (dataset.T_K.tolist(), dataset.value.tolist()) == ([288.15, 298.15], [1125, 1250])
    assert "sheet notes" in contents.warnings[0]
    assert read(content, sheet="WARM").datasets[0].value.tolist() == [1250]


def test_two_runs_at_one_temperature_stay_apart():
    assert len(read(workbook(first=isotherm(25, 1), second=isotherm(25, 2))).datasets) == 2


def test_a_bad_cell_is_named_by_sheet_and_row():
    with pytest.raises(InputError, match="sheet run, row 6: HE .* is 'lost'"):
        read(workbook(run=isotherm(25, "lost")))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (lambda: TOP + b"0,1\n" * files.MAX_ROWS, "limit of 200000 rows"),
        (lambda: TOP + b"1," * 600, "limit of 500 columns"),
        (lambda: (b"1," * 400 + b"1\n") * 5100, "limit of 2000000 cells"),
        (lambda: TOP + b"# T_K: 301\n0.5,1\n" * 2002, "limit of 2000 tables"),
        (lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><DataReport>&b;</DataReport>', "entities"),
        (lambda: b"<a>" * 51 + b"</a>" * 51, "limit of 50 levels"),
        (lambda: b"<a>" + b"<b/>" * files.MAX_XML_ELEMENTS + b"</a>", "XML elements"),
        (lambda: with_parts(sheet=b" " * files.MAX_FILE_BYTES), "unpacks to more"),
        (lambda: with_parts(sheet=b'<c r="XFD1048576"><v>1</v></c>'), "row 1048576"),
        (lambda: with_parts(sheet=b'<row r="999999"><c><v>1</v></c></row>'), "row 999999"),
        (
            lambda: with_parts(texts=b"<sst><si>" + b"a" * 10**5, sheet=b'<c t="s"/>' * 100 * 11),
            "limit of",
        ),
        (lambda: workbook()[:-40], "damaged"),
        (lambda: b"\xd0\xcf\x11\xe0 an old .xls", "save it as .xlsx"),
    ],
)
def test_a_file_past_the_limits_is_refused(content, said):
    with pytest.raises(InputError, match=said):
        read(content())


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10 * files.MAX_FILE_BYTES)
    with pytest.raises(InputError, match="limit of 20 MB"):
        read_file(tmp_path / "huge.csv")
