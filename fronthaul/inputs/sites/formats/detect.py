"""Which format a file is in. Its content tells, since names are often wrong or absent."""

import re

from msgspec.structs import replace

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import read_bytes
from fronthaul.inputs.sites.columns import Matcher
from fronthaul.inputs.sites.formats.archive import unpack
from fronthaul.inputs.sites.formats.delimited import read_delimited
from fronthaul.inputs.sites.formats.geojson import read_geojson
from fronthaul.inputs.sites.formats.kml import read_kml
from fronthaul.inputs.sites.formats.text import read_text
from fronthaul.inputs.sites.table import Table, TableFile, quoted

_FENCE = re.compile(r"^```\w*", re.MULTILINE)  # around text that was copied out of Markdown
_JSON = re.compile(r'\s*(?:/[/*].*+\s*+){0,20}(?:\{\s*["}/]|\[\s*[{\[\]])')
_XML = re.compile(r"\s*<(?:[?!]|(?:\w+:)?(?:kml|Document|Folder|Placemark|html|gpx)\b)")


def read_table(file: TableFile, matcher: Matcher) -> Table:
    data = read_bytes(file.path)
    remarks: tuple[str, ...] = ()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an xls workbook, or one with a password; save it as plain xlsx")
    if data.startswith(b"PK\x03\x04"):
        members = unpack(data)
        if "xl/workbook.xml" in members:
            from fronthaul.inputs.sites.formats.workbook import read_workbook

            return read_workbook(members, file.sheet, matcher)
        data, remarks = _main_kml(members)
    if file.sheet is not None:
        raise InputError(f"{matcher.kind.sheet_flag} is for workbooks, and this is not one")
    text = read_text(data, file.encoding)
    body = _FENCE.sub("", text.text) if text.text.startswith("```") else text.text
    if _JSON.match(body):
        table = read_geojson(body)
    elif _XML.match(body):
        table = read_kml(body)
    else:
        table = read_delimited(body, matcher)
    remarks += text.remarks + table.remarks
    return replace(table, remarks=remarks, encoding_doubt=text.doubt)


def _main_kml(members: dict[str, bytes]) -> tuple[bytes, tuple[str, ...]]:
    names = [name for name in members if name.lower().endswith(".kml")]
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if not names:
        raise InputError("this archive is neither xlsx nor KMZ; save the table as xlsx or CSV")
    main = min(names, key=lambda name: (name != "doc.kml", name.count("/")))
    remark = f"read only {quoted(main)} of the archive's {len(names)} KML files"
    return members[main], (remark,) if len(names) > 1 else ()
