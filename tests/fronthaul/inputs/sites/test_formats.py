import io
import json
import zipfile

import openpyxl
import pytest

from fronthaul.inputs.input_file import MAX_BYTES
from fronthaul.inputs.sites.formats import xml_walk
from tests.fronthaul.inputs.sites.loading import CLEAN, SITES, from_flags, load, refusal, write

TABLE = [("id", "name", "lat", "lon", "demand"), *SITES]


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(members):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def with_part(book, name, change):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    return zipped(members | {name: change(members.get(name))})


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def kml(placemarks):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><name>All</name>{placemarks}</Folder></kml>'


FEATURES = [
    feature({"type": "Point", "coordinates": [lon, lat, 9]}, id=id_, name=name, demand=rate)
    | {"id": "outranked"}
    for id_, name, lat, lon, rate in SITES
]
PLACEMARKS = "".join(
    f'<Placemark id="{id_}"><name><![CDATA[{name}]]></name><gx:balloon/><ExtendedData>'
    f'<Data name="demand"><value>{rate}</value></Data></ExtendedData>'
    f"<Point><coordinates>\n {lon}, {lat},0 </coordinates></Point></Placemark>"
    for id_, name, lat, lon, rate in SITES
)
SHEET = "xl/worksheets/sheet1.xml"

FORMATS = {
    "xlsx": workbook(Sites=TABLE),
    "xlsx with titles": workbook(Sites=[("Masts",), (), *[(None, *row) for row in TABLE]]),
    "xlsx of text": workbook(Sites=[[str(cell) for cell in row] for row in TABLE]),
    "xlsx among others": workbook(["Old"], Notes=[("Read me",)], Old=TABLE[:2], Sites=TABLE),
    "geojson": collection(FEATURES),
    "geojson in utf-16": collection(FEATURES).encode("utf-16"),
    "geojson from qgis": collection(
        FEATURES, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    ),
    "list of features": json.dumps(FEATURES),
    "kml": kml(PLACEMARKS),
    "kml in a code page": f'<?xml version="1.0" encoding="GB18030"?>{kml(PLACEMARKS)}'.encode(
        "gb18030"
    ),
    "kmz": zipped({"files/icon.png": b"\x89PNG", "doc.kml": kml(PLACEMARKS)}),
}


@pytest.mark.parametrize("content", FORMATS.values(), ids=FORMATS)
def test_every_format_gives_what_csv_gives(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, CLEAN)


def test_numeric_ids_in_a_workbook_keep_their_digits(tmp_path):
    content = workbook(Sites=[("id", "lat", "lon"), (138498414123, 1, 2), (7, 1, 2.001)])
    assert [sc.id for sc in load(tmp_path, content).scs] == ["138498414123", "7"]


def test_two_fitting_sheets_need_the_flag(tmp_path):
    path = write(tmp_path / "plan.xlsx", workbook(Masts=TABLE, Drones=TABLE[:2]))
    assert "with --sheet: 'Masts', 'Drones'" in refusal(tmp_path, path.read_bytes())
    scenario = from_flags(
        "--sites", path, "--sheet", "masts", "--nfp-sites", path, "--nfp-sheet", "Drones"
    )
    assert (len(scenario.scs), len(scenario.nfps)) == (3, 1)


LINE = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
ROUTE = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"


@pytest.mark.parametrize(
    ("content", "where"),
    [
        (collection([*FEATURES, feature(LINE, demand=1)]), "feature 4: 'LineString'"),
        (collection([*FEATURES, feature(None, demand=1)]), "feature 4: 'no geometry'"),
        (kml(PLACEMARKS + ROUTE), "placemark 4: "),
        (workbook(Sites=[(), *TABLE, ("D", "", "?", 1, 1)]), "row 6: '?'"),
    ],
    ids=["line", "no geometry", "route", "cell"],
)
def test_what_is_no_site_is_a_bad_row(tmp_path, content, where):
    assert where in refusal(tmp_path, content)
    assert load(tmp_path, content, "--skip-bad-rows") == load(tmp_path, CLEAN)


ENTITY = '<!DOCTYPE kml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]>'
BOOK = workbook(Sites=TABLE)
FAR_CELL = b'<row r="1000000"><c r="XFD1000000"><v>1</v></c></row></sheetData>'
MANY_USES = b"<row>" + b'<c t="s"><v>0</v></c>' * 600 + b"</row></sheetData>"

REFUSED = {
    "entities": (ENTITY + kml("&b;"), "entities is refused"),
    "entities in kmz": (zipped({"doc.kml": ENTITY + kml("&b;")}), "entities is refused"),
    "entities in xlsx": (
        with_part(BOOK, SHEET, lambda xml: ENTITY.encode() + xml),
        "entities is refused",
    ),
    "kmz bomb": (zipped({"doc.kml": b" " * 20_000_000}), "unpacks to 20 MB"),
    "xlsx bomb": (with_part(BOOK, SHEET, lambda xml: xml + b" " * 20_000_000), "unpacks to 20 MB"),
    "far cell": (
        with_part(BOOK, SHEET, lambda xml: xml.replace(b"</sheetData>", FAR_CELL)),
        "reaches row 1,000,000 and column 16,384",
    ),
    "one long string, used often": (
        with_part(
            with_part(BOOK, SHEET, lambda xml: xml.replace(b"</sheetData>", MANY_USES)),
            "xl/sharedStrings.xml",
            lambda _: b"<sst><si><t>" + b"a" * 500_000 + b"</t></si></sst>",
        ),
        "more text than the limit",
    ),
    "deep xml": (kml("<Folder>" * 100), "nested deeper than the limit of 64"),
    "deep json": ("[" * 100_000, "nested deeper than the limit of 64"),
    "broken xml": (kml(PLACEMARKS)[:-9], "broken XML at line 4"),
    "broken json": (collection(FEATURES)[:-1], "broken JSON at line 1"),
    "json with a comment": ("// sites\n" + collection(FEATURES), "broken JSON at line 1"),
    "cut archive": (BOOK[:-100], "damaged, cut short"),
    "other archive": (zipped({"sites.shp": "x"}), "neither xlsx nor KMZ"),
    "xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as plain xlsx"),
    "only a link": (kml("<NetworkLink/>"), "did not follow 1 network link"),
    "scenario": ('{"format": 1, "scs": [{}]}', "pass it as --scenario"),
    "no features": (collection([]), "no rows of data"),
    "empty sheet": (workbook(Sites=[]), "is empty"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_broken_and_oversized_files_are_refused(tmp_path, content, message):
    assert message in refusal(tmp_path, content)


def test_xml_beyond_the_limit_on_elements_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_walk, "MAX_VALUES", 10)
    assert "more elements than the limit of 10" in refusal(tmp_path, kml(PLACEMARKS))


def test_a_file_beyond_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    assert "limit of 256 MB" in refusal(tmp_path, CLEAN, "--sites", tmp_path / "large.csv")
