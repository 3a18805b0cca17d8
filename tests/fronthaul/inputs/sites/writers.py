"""Files in each format, written without the readers' help."""

import io
import json
import sqlite3
import struct
import zipfile
from contextlib import closing
from xml.sax.saxutils import escape

import openpyxl
import shapefile
from pyproj import CRS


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


def ods(rows, extra=""):
    def cell(value):
        if isinstance(value, str):
            kind = ' office:value-type="string"' * bool(value)
            return f"<table:table-cell{kind}><text:p>{escape(value)}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    # LibreOffice fills every row, and the sheet, with repeats of an empty cell.
    empty = '<table:table-cell table:number-columns-repeated="1000"/>'
    body = "".join(
        f"<table:table-row>{''.join(map(cell, row))}{empty}</table:table-row>" for row in rows
    )
    rest = f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Sites">'
        f"{body}{extra}{rest}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def shapefile_parts(points, records, epsg=4326, encoding="utf-8"):
    files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**files, encoding=encoding) as writer:
        for key, value in records[0].items():
            writer.field(key, *(("C", 40) if isinstance(value, str) else ("N", 20, 8)))
        for point, record in zip(points, records, strict=True):
            writer.point(*point)
            writer.record(*record.values())
    parts = {f"masts.{suffix}": file.getvalue() for suffix, file in files.items()}
    return parts | {"masts.prj": CRS(epsg).to_wkt("WKT1_ESRI").encode()}


def geopackage(points, records, epsg=4326, layers=("masts",), script=""):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(f"""
            CREATE TABLE gpkg_contents (table_name, data_type);
            CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id);
            CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id);
            INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'epsg', {epsg});
        """)
        for layer in layers:
            names = ", ".join(f'"{key}"' for key in records[0])
            database.executescript(f"""
                CREATE TABLE "{layer}" (fid INTEGER PRIMARY KEY, geom, {names});
                INSERT INTO gpkg_contents VALUES ('{layer}', 'features');
                INSERT INTO gpkg_geometry_columns VALUES ('{layer}', 'geom', 7);
            """)
            for n, ((x, y), record) in enumerate(zip(points, records, strict=True)):
                blob = (  # plain, or big-endian with an envelope and a height
                    struct.pack("<2sBBiBI2d", b"GP", 0, 1, 7, 1, 1, x, y),
                    struct.pack(">2sBBi4dBI3d", b"GP", 0, 2, 7, x, x, y, y, 0, 1001, x, y, 9),
                )[n % 2]
                marks = ", ?" * (len(record) + 1)
                database.execute(
                    f'INSERT INTO "{layer}" VALUES (NULL{marks})', (blob, *record.values())
                )
        database.executescript(script)
        return database.serialize()
