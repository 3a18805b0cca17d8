"""Known sites, written in drawn combinations of forms, are read as those sites or refused."""

import csv
import gzip
import io
import json
import re
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st

from fronthaul.errors import InputError
from tests.fronthaul.inputs.sites import writers
from tests.fronthaul.inputs.sites.loading import load, lon_lat


class Column(NamedTuple):
    header: str
    cells: list
    role: str | None = None


def dms(seconds):
    return abs(seconds) // 3600, abs(seconds) // 60 % 60, abs(seconds) % 60


# Each takes an angle in whole seconds and its hemisphere's letter, and gives its cells.
WORDS = {"N": "с.ш.", "S": "ю.ш.", "E": "в.д.", "W": "з.д."}
KANJI = {"N": "北緯", "S": "南緯", "E": "東経", "W": "西経"}
ANGLES = [
    lambda s, _: [round(s / 3600, 8)],
    lambda s, letter: [round(abs(s) / 3600, 8), letter],
    lambda s, letter: ["{}°{}'{}\"{}".format(*dms(s), letter)],
    lambda s, letter: ["{1}{0}{2:02}'{3:02}\"".format(letter, *dms(s))],
    lambda s, letter: ["{}{}度{}分{}秒".format(KANJI[letter], *dms(s))],
    lambda s, letter: ["{}°{}′{}″ {}".format(*dms(s), WORDS[letter])],
    lambda s, letter: [*dms(s), letter],
    lambda s, letter: [dms(s)[0], round(abs(s) % 3600 / 60, 7), letter],
    lambda s, _: ["-" * (s < 0) + str(dms(s)[0]), *dms(s)[1:]],
]
NAMES = [
    ("lat", "lon"),
    ("Latitude", "Longitude"),
    ("Sitelat", "Sitelng"),
    ("基站纬度", "基站经度"),
]
PAIRS = [
    ("lat/lon", "lat-lon", "{1}, {0}"),
    ("wkt", "point", "POINT ({0} {1})"),
    ("geo_point_2d", "point", "{{'lon': {0}, 'lat': {1}}}"),
    ("position", "point", '{{"lat": {1}, "lng": {0}}}'),
    ("coordinates", "lon-lat", "{0} {1}"),
]
DEMANDS = {"demand": 1, "Demand (Gbps) 2027": 1e3, "Throughput_kbps_DL": 1e-3, "Traffic [MB/s]": 8}
# A refusal must be about a doubt that the drawn file really has.
CAUSES = "no header names|latitude or longitude first|thousands mark|could each be the position"


@st.composite
def position_columns(draw, lons, lats):
    if draw(st.integers(0, 3)) == 0:
        header, role, form = draw(st.sampled_from(PAIRS))
        cells = [
            form.format(f"{x / 3600:.8f}", f"{y / 3600:.8f}")
            for x, y in zip(lons, lats, strict=True)
        ]
        return [[Column(header, cells, role)]]
    spell, names = draw(st.sampled_from(ANGLES)), draw(st.sampled_from(NAMES))
    part_headers = draw(st.sampled_from(["{} {}", "{1}", ""]))
    groups = []
    for role, name, angles, letters in zip(
        ("lat", "lon"), names, (lats, lons), ("NS", "EW"), strict=True
    ):
        degrees, *others = zip(*(spell(s, letters[s < 0]) for s in angles), strict=True)
        group = [Column(name, degrees, role)]
        for part, cells in zip(("min", "sec", ""), others, strict=False):
            word = "dir" if isinstance(cells[0], str) else part
            group.append(Column(part_headers.format(name, word), cells))
        groups.append(group)
    return groups


@st.composite
def site_files(draw):
    count = draw(st.integers(3, 7))
    offsets = st.lists(st.integers(-200, 200), min_size=count, max_size=count, unique=True)
    lon, lat = draw(st.integers(-178, 178)) * 3600 + 77, draw(st.integers(-70, 70)) * 3600 + 1777
    lons, lats = [lon + n for n in draw(offsets)], [lat + n for n in draw(offsets)]
    places = np.transpose([lons, lats]) / 3600
    ids = [draw(st.sampled_from(["", "K"])) + str(n) for n in range(1, count + 1)]
    header, mbps = draw(st.sampled_from(list(DEMANDS.items())))
    amounts = [draw(st.sampled_from([2, 3, 0.5, 120])) for _ in ids]
    groups = [[Column("id", ids, "id")], [Column(header, amounts, "rate")]]
    groups += draw(position_columns(lons, lats))
    east, north = np.radians(places.T)
    mercator = np.round(6378137 * np.array([east, np.arcsinh(np.tan(north))]), 1).tolist()
    decoys = [
        [Column("Sektory", [3] * count)],
        [Column("Remark", ["roof mast 2 3 4"] * count)],
        [Column("Bands", ["800;1800, 2600"] * count)],
        [Column("Source", ["GPS"] * count)],
        [Column("X", mercator[0]), Column("Y", mercator[1])],
    ]
    groups += [decoy for decoy in decoys if draw(st.booleans())]
    columns = [column for group in draw(st.permutations(groups)) for column in group]

    form = draw(st.sampled_from([",", ";", "\t", "|", "xlsx", "ods", "json"]))
    headers = [column.header for column in columns]
    by = draw(st.sampled_from(["usual headers", "name", "number", "number, no header"]))
    if form == "json":
        headers = [
            name if headers.count(name) == 1 and name else f"f{'i' * n}"
            for n, name in enumerate(headers)
        ]
        by = by.removesuffix(", no header")
    rows = [list(row) for row in zip(*(column.cells for column in columns), strict=True)]
    if by == "number, no header":
        mbps = 1
    elif form != "json":
        rows.insert(0, headers)
    roles = [
        f"{column.role}={column.header if by == 'name' else n}"
        for n, column in enumerate(columns, 1)
        if column.role
    ]
    flags = () if by == "usual headers" else ("--columns", ",".join(roles))
    if form == "json":
        content = json.dumps([dict(zip(headers, row, strict=True)) for row in rows]).encode()
    else:
        content = draw(
            saved(
                [
                    *draw(
                        st.sampled_from([[], [["Masts of region 2"], []], [["Masts, north; 2024"]]])
                    ),
                    *rows,
                ],
                form,
            )
        )
    pack = draw(st.sampled_from([bytes, gzip.compress, lambda data: writers.zipped({"t": data})]))
    return pack(content), flags, places, ids, [amount * mbps for amount in amounts]


@st.composite
def saved(draw, rows, form):
    if form in ("xlsx", "ods"):
        return writers.workbook(Sites=rows) if form == "xlsx" else writers.ods(rows)
    if draw(st.booleans()):
        rows = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows]
    csv.writer(text := io.StringIO(), delimiter=form).writerows(rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


def check(folder, content, flags, places, ids, rates):
    try:
        scenario = load(folder, content, *flags)
    except InputError as error:
        cause = re.search(CAUSES, str(error))
        assert cause, error
        event(cause[0])
        assert not flags or cause[0] == "thousands mark"
        return
    assert [sc.id for sc in scenario.scs] == ids
    assert lon_lat(scenario) == pytest.approx(places, abs=1e-6)
    assert [sc.rate_mbps for sc in scenario.scs] == pytest.approx(rates)


@settings(max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(site_files())
def test_known_sites_are_read_as_they_are_or_refused(tmp_path, drawn):
    check(tmp_path, *drawn)


@pytest.mark.slow
@settings(max_examples=500, deadline=None, suppress_health_check=list(HealthCheck))
@given(site_files())
def test_so_are_many_more(tmp_path, drawn):
    check(tmp_path, *drawn)
