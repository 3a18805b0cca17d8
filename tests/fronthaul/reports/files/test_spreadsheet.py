import csv
import io

import numpy as np
import pytest

from fronthaul.reports.files.spreadsheet import csv_bytes


def cells(data, delimiter=","):
    text = io.StringIO(data.decode("utf-8-sig"), newline="")
    return [cell for row in csv.reader(text, delimiter=delimiter) for cell in row]


def test_numbers_stay_numbers_and_excel_is_told_the_encoding():
    data = csv_bytes(["a", "b", "c", "d"], [(-5.5, np.float64(-0.25), None, 'Zürich, "Ost"')])
    assert data == '\ufeffa,b,c,d\r\n-5.5,-0.25,,"Zürich, ""Ost"""\r\n'.encode()


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "＝1", "\tx", "\rx"])
def test_text_that_would_compute_is_marked_as_text(text):
    assert cells(csv_bytes([text], [[text]])) == [f"'{text}"] * 2


@pytest.mark.parametrize("delimiter", [";", "\t"])
@pytest.mark.parametrize("text", ["x;=1+1", "x\t=1+1", "x\n=1+1", 'x;"=1+1'])
def test_no_formula_appears_where_the_spreadsheet_splits_otherwise(text, delimiter):
    found = cells(csv_bytes(["id", "name"], [["sc-1", text]]), delimiter)
    assert not [cell for cell in found if cell.lstrip('"').startswith("=")]


@pytest.mark.parametrize("text", ["sc-1", "a=b", "Rue A; Rue B", "O'Hare", "", "東京"])
def test_ordinary_text_is_untouched(text):
    assert cells(csv_bytes(["id", "name"], [["x", text]]))[-1] == text
