"""Each flag that a refusal suggests is taken from its text and followed, on the same file."""

import json
import re
import shlex

import numpy as np
import pytest
from pyproj import Transformer

from fronthaul.errors import InputError
from fronthaul.inputs.scenario_file import dump_scenario
from tests.fronthaul.inputs.sites.loading import CLEAN, from_flags, load, lon_lat, refusal, write
from tests.fronthaul.inputs.sites.writers import collection, feature, geopackage, workbook, zipped

HERE = [(-3.71, 40.42), (-3.69, 40.43), (-3.7, 40.45), (-3.73, 40.44), (-3.72, 40.41)]
EAST = [(-lon, lat) for lon, lat in HERE]
SWAPPED = [(lat, lon) for lon, lat in HERE]
FAR_EAST = [(lon + 140, lat) for lon, lat in HERE]
OTHERS = [HERE[n] for n in (2, 0, 4, 1, 3)]
UTM = list(Transformer.from_crs(4326, 32630, always_xy=True).itransform(HERE))


def table(header, line, *lists):
    """In `line`, {0} and {1} are the first list's longitude and latitude, and so on."""
    rows = zip(*(lists or [HERE]), strict=True)
    return header + "\n" + "".join(line.format(*sum(row, ())) + "\n" for row in rows)


def suggestions(message):
    """The flags of a message, each as its words. `A --crs CODE` is one suggestion."""
    flag = r"--(?:(?:nfp-|link-)?columns (?:'[^']*'|[^\s;]*[^\s;,])"
    flag += r"|crs [A-Z][\w:]*|crs local|decimal \w+)"
    return [
        shlex.split(text) for text in dict.fromkeys(re.findall(rf"{flag}(?: {flag})?", message))
    ]


def on_a_plane(scenario):
    return [(sc.x_m, sc.y_m) for sc in scenario.scs]


def places(scenario):
    return lon_lat(scenario) if scenario.origin else on_a_plane(scenario)


POLYGON = {"type": "Polygon", "coordinates": []}

# The file, the flags given at first, and the positions that each suggestion must give, in order.
POSITIONS = {
    "order of a pair": (table("id;gps", "a;{1}, {0}"), (), [HERE, SWAPPED]),
    "degrees or metres": (table("X,Y", "{0},{1}"), (), [SWAPPED, HERE, HERE]),
    "x must be the latitude": (
        table("X,Y", "{1},{0}", FAR_EAST),
        (),
        [FAR_EAST, [p[::-1] for p in FAR_EAST]],
    ),
    "swapped": (table("lat,lon", "{0},{1}", FAR_EAST), (), [FAR_EAST]),
    "swapped pair": (table("id;latlon", "a;{0} {1}", FAR_EAST), (), [FAR_EAST]),
    "swapped x and y": (table("x,y", "{1},{0}", FAR_EAST), ("--crs", "4326"), [FAR_EAST]),
    "projected under lat and lon": (table("lat,lon", "{1},{0}", UTM), (), [HERE]),
    "projected points": (table("id,wkt", "a,POINT({0} {1})", UTM), (), [HERE]),
    "two sets": (table("lat,lon,wkt", "{1},{0},POINT({2} {3})", HERE, OTHERS), (), [HERE, OTHERS]),
    "two ends": (
        table("tx_lat,tx_lon,rx_lat,rx_lon", "{1},{0},{3},{2}", HERE, EAST),
        (),
        [HERE, EAST],
    ),
    "x and y of something else": (
        table("x,y,latdec,londec", "{0},{1},{3},{2}", UTM, OTHERS),
        (),
        [OTHERS, UTM],
    ),
    "width and length": ("Breite;Länge\n0,8;1,5\n1,2;2\n", (), [[(1.5, 0.8), (2, 1.2)]]),
    "promised minutes": (table("lat (DMS),lon (DMS)", "{1},{0}"), (), [HERE]),
    "O": (table("lat,lon", "{1}N,{0}O", EAST), (), [HERE, EAST]),
    "O in a pair": (table("id,gps", "a,{1}N {0}O", EAST), (), [HERE, EAST]),
    "O in a column": (
        table("a,b,c,d", "{1},N,{0},O", EAST),
        ("--columns", "lat=1,lon=3"),
        [HERE, EAST],
    ),
    "lone letters": (table("lat,lon,side", "{1},{0},W", EAST), (), [HERE, EAST]),
    "west with both signs": (
        "lat,lon W\n51,0.1\n51,-0.2\n",
        (),
        [[(-0.1, 51), (0.2, 51)], [(0.1, 51), (-0.2, 51)]],
    ),
    "header or number": (
        table("2,b,c", "{1},{1}1,{0}"),
        ("--columns", "lat=2,lon=3"),
        [HERE, [(x, float(f"{y}1")) for x, y in HERE]],
    ),
    "one header twice": (
        table("a,a,b", "{1},{3},{0}", HERE, OTHERS),
        ("--columns", "lat=a,lon=b"),
        [HERE, [(x, y) for (x, _), (_, y) in zip(HERE, OTHERS, strict=True)]],
    ),
    "areas": (collection([feature(POLYGON, lat=y, lon=x) for x, y in HERE]), (), [HERE]),
    "decimal mark": ("x_m;y_m\n1,250;300\n", (), [[(1250, 300)], [(1.25, 300)]]),
}


@pytest.mark.parametrize(("content", "flags", "results"), POSITIONS.values(), ids=POSITIONS)
def test_a_flag_for_the_position_gives_what_it_says(tmp_path, content, flags, results):
    offered = suggestions(refusal(tmp_path, content, *flags).replace("CODE", "EPSG:32630"))
    assert len(offered) == len(results)
    for more, expected in zip(offered, results, strict=True):
        scenario = load(tmp_path, content, *flags, *more)
        assert places(scenario) == pytest.approx(np.array(expected), abs=1e-6), more


@pytest.mark.parametrize(
    ("columns", "rates"),
    [("DL rate (Mbps),UL rate (Gbps)", [3, 4000]), ("Traffic (Gig),other", [3000, 7])],
)
def test_a_flag_for_the_demand_keeps_the_columns_that_were_named(tmp_path, columns, rates):
    content, flags = table(f"a,b c,{columns}", "{1},{0},3,4"), ("--columns", "lat=a,lon=b c")
    offered = suggestions(refusal(tmp_path, content, *flags).replace("UNIT", "Gbps"))
    for more, rate in zip(offered, rates, strict=True):
        scenario = load(tmp_path, content, *more, "--rate-mbps", 7)
        assert scenario.scs[0].rate_mbps == rate
        assert lon_lat(scenario) == pytest.approx(np.array(HERE))


def test_columns_without_usual_headers_are_listed_by_the_numbers_that_work(tmp_path):
    content = "Our masts\n\n" + table("Nr;Sektory;Dl;Szer", "2;3;{0};{1}")
    message = refusal(tmp_path, content)
    lat, lon = (re.search(rf"(\d) '{name}'", message)[1] for name in ("Szer", "Dl"))
    ((flag, roles),) = suggestions(message)
    roles = roles.replace("COLUMN", lat, 1).replace("COLUMN", lon)
    assert lon_lat(load(tmp_path, content, flag, roles)) == pytest.approx(np.array(HERE))


def test_columns_that_are_swapped_cannot_be_skipped_into_a_result(tmp_path):
    content = table("lat,lon", "{0},{1}", [*FAR_EAST, (89.5, 40)])
    assert "--skip-bad-rows" not in refusal(tmp_path, content)
    assert "no row can be used" in refusal(tmp_path, content, "--skip-bad-rows")


ROWS = [("lon", "lat"), *HERE]


@pytest.mark.parametrize(
    "content",
    [
        workbook(Old=ROWS, New=ROWS),
        zipped({"old.csv": table("lon,lat", "{0},{1}"), "new/a.csv": table("lon,lat", "{0},{1}")}),
        geopackage(HERE, [{"kind": "mast"}] * 5, layers=("old", "new")),
    ],
    ids=["sheets", "zipped files", "layers"],
)
def test_each_table_that_is_offered_can_be_chosen(tmp_path, content):
    names = re.findall(r"'(.*?)'", refusal(tmp_path, content).partition("--sheet: ")[2])
    assert len(names) == 2
    for name in names:
        assert lon_lat(load(tmp_path, content, "--sheet", name)) == pytest.approx(np.array(HERE))


def test_the_code_page_that_shows_the_header_rightly_reads_the_file(tmp_path):
    content = table("经度,纬度", "{0},{1}").encode("gbk")
    shown = re.search(r"'经度' in (\w+)", refusal(tmp_path, content))[1]
    assert lon_lat(load(tmp_path, content, "--encoding", shown)) == pytest.approx(np.array(HERE))


def test_nfps_on_a_plane_join_sites_on_the_earth_by_their_projection(tmp_path):
    sites, nfps = table("lon,lat", "{0},{1}"), table("x,y", "{0},{1}", UTM)
    flags = ("--sites", write(tmp_path / "s", sites), "--nfp-sites", write(tmp_path / "n", nfps))
    with pytest.raises(InputError, match="name its projection with --crs"):
        from_flags(*flags)
    scenario = from_flags(*flags, "--crs", "EPSG:32630")
    assert [(nfp.x_m, nfp.y_m) for nfp in scenario.nfps] == on_a_plane(scenario)


def test_heights_above_the_sea_are_taken_or_left_as_asked(tmp_path):
    nfps = write(tmp_path / "n", "lat,lon,Altitude (ft AMSL)\n-37.8,144.9,1000\n")
    flags = ("--sites", write(tmp_path / "s", CLEAN), "--nfp-sites", nfps)
    with pytest.raises(InputError, match="above sea level") as caught:
        from_flags(*flags)
    offered = suggestions(str(caught.value))
    assert [from_flags(*flags, *more).nfps[0].height_m for more in offered] == [304.8, 300]


def test_a_matrix_that_was_numbered_as_a_list_is_sent_back(tmp_path):
    path = write(tmp_path / "m", "sc,north,south\na,1.7,-1.5\nb,0.3,2\n")
    with pytest.raises(InputError) as caught:
        from_flags("--links", path, "--link-columns", "sc=1,nfp=2,sinr=3")
    (more,) = suggestions(str(caught.value))
    links = from_flags("--links", path, *more).links
    assert [(link.nfp, link.sinr_db) for link in links[:2]] == [("north", 1.7), ("south", -1.5)]


def test_a_scenario_file_is_sent_to_its_own_flag(tmp_path):
    scenario = load(tmp_path, CLEAN)
    text = json.dumps(json.loads(dump_scenario(scenario)))
    assert "pass it as --scenario" in refusal(tmp_path, text)
    assert from_flags("--scenario", tmp_path / "sites") == scenario
