"""What a column can hold: each role's usual headers, its units and its range."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

Convert = Callable[[float], float]


class Role(NamedTuple):
    """Headers and units are in lower case, with no accents, spaces or punctuation."""

    headers: tuple[str, ...]  # groups of equally good headers, the best group first
    units: Mapping[str, Convert] = {}  # from each unit to ours
    low: float = -math.inf
    high: float = math.inf


class Kind(NamedTuple):
    """A kind of file."""

    roles: Mapping[str, Role]
    needs: tuple[tuple[str, ...], ...]  # sets of roles, any one of which will do; the best first
    wanted: str  # the same in words
    example: str
    columns_flag: str
    sheet_flag: str


def scaled(**factors: float) -> dict[str, Convert]:
    def times(factor: float) -> Convert:
        return lambda value: float(f"{value * factor:.15g}")  # so that 0.07 Gbps is 70 exactly

    return {unit: float if factor == 1 else times(factor) for unit, factor in factors.items()}


def _from_db(level: float) -> float:
    return math.pow(10, min(level, 1000) / 10)


def _to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf if ratio == 0 else math.nan


LENGTH = scaled(m=1, metres=1, meters=1, km=1000, ft=0.3048, feet=0.3048)
_RATE = scaled(
    mbps=1, mbits=1, mbit=1, gbps=1e3, gbits=1e3, kbps=1e-3, kbits=1e-3, bps=1e-6, bits=1e-6
)
_BANDWIDTH = scaled(mhz=1, ghz=1e3, khz=1e-3, hz=1e-6)
_POWER = scaled(w=1, watts=1, mw=1e-3) | {"dbw": _from_db, "dbm": lambda dbm: _from_db(dbm - 30)}

LATITUDE_WORDS = "lat latitude latitud latitudine breitengrad breite enlem широта 纬度 緯度 위도"
LONGITUDE_WORDS = (
    "lon lng long longitude longitud longitudine langengrad laengengrad lange boylam долгота "
    "经度 経度 경도"
)

POSITION = {
    "lat": Role((LATITUDE_WORDS,)),
    "lon": Role((LONGITUDE_WORDS,)),
    "x": Role(
        ("x easting eastings east rechtswert", "xcoord coordx xcoordinate posx xpos pointx utmx"),
        LENGTH,
        -1e8,
        1e8,
    ),
    "y": Role(
        ("y northing northings north hochwert", "ycoord coordy ycoordinate posy ypos pointy utmy"),
        LENGTH,
        -1e8,
        1e8,
    ),
    "lat-lon": Role(("latlon latlng latlong latitudelongitude", "geopoint2d geopoint")),
    "lon-lat": Role(("lonlat lnglat longlat longitudelatitude",)),
    "point": Role(
        (
            "wkt geometry geom thegeom wktgeom geometrywkt geoshape point",
            "coordinates coordinate coords coord coordonnees coordenadas koordinaten gps",
            "position location geolocation shape",
        )
    ),
}
POSITION_NEEDS = (("lat", "lon"), ("lat-lon",), ("lon-lat",), ("x", "y"), ("point",))
POSITION_ROLES = frozenset(POSITION)
TEXT_ROLES = frozenset(("id", "name", "sc", "nfp"))

_NAME = Role(
    (
        "name",
        "sitename cellname mastname stationname towername scname nfpname",
        "nom nombre nome naam nazwa название имя 名称 名前 이름 label title",
        "address adresse direccion indirizzo description location standort",
    )
)
DEMAND = Role(
    (
        "rate demand datarate bitrate ratedemand trafficdemand requiredrate",
        "traffic throughput debit demande demanda bedarf datenrate",
    ),
    _RATE,
    0,
    1e12,
)
_ANY_ID = "identifier identifiant code ref uid", "objectid", "fid", "featureid"

SITES = Kind(
    {
        "id": Role(
            (
                "id",
                "scid sc cellid ecellid eci",
                "siteid sitecode codesite idsite siteno sitenumber siteref",
                "mastid towerid stationid nodeid",
                "site mast",
                *_ANY_ID,
            )
        ),
        "name": _NAME,
        **POSITION,
        "rate": DEMAND,
    },
    POSITION_NEEDS,
    "latitude and longitude, x and y, or a point",
    "id=1,lat=2,lon=3",
    "--columns",
    "--sheet",
)

NFP_SITES = Kind(
    {
        "id": Role(("id", "nfpid nfp droneid drone uavid uav", "siteid site", *_ANY_ID)),
        "name": _NAME,
        **POSITION,
        "height": Role(("height heightagl agl", "altitude alt z"), LENGTH, 1e-3, 1e8),
        "power": Role(("power txpower transmitpower",), _POWER, 1e-6, 1e12),
        "bandwidth": Role(("bandwidth bw",), _BANDWIDTH, 0, 1e12),
        "links": Role(("maxlinks links linklimit numlinks",), {}, 0, 1e9),
    },
    POSITION_NEEDS,
    SITES.wanted,
    "id=1,lat=2,lon=3,height=4",
    "--nfp-columns",
    "--nfp-sheet",
)

LINKS = Kind(
    {
        "sc": Role(("sc scid smallcell", "site siteid cell cellid mast", "rx rxid receiver")),
        "nfp": Role(("nfp nfpid", "drone droneid uav uavid", "tx txid transmitter")),
        "sinr": Role(("sinr", "snir cinr"), {"db": float, "linear": _to_db}, -300, 300),
        "rate": DEMAND,
        "bandwidth": Role(("bandwidth bw",), _BANDWIDTH, 1e-6, 1e12),
    },
    (("sc", "nfp", "sinr"), ("sc", "nfp", "bandwidth")),
    "sc, nfp and sinr_db (a row for each link)",
    "sc=1,nfp=2,sinr=3",
    "--link-columns",
    "--link-sheet",
)
