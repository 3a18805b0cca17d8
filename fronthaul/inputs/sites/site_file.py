"""A file of SCs or NFPs as a list of sites, and what can be done to such a list."""

import math
from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import naming
from fronthaul.inputs.sites.positions import LOCAL, read_positions
from fronthaul.inputs.sites.projection import find_crs, geodesic_m
from fronthaul.inputs.sites.roles import NFP_SITES, SITES, Kind
from fronthaul.inputs.sites.rows import Rows
from fronthaul.inputs.sites.table import TableFile, counted


class Site(Struct, frozen=True, kw_only=True):
    """One row. What the file leaves out is empty, or is not among the `values`."""

    number: int  # among the file's rows of data, from 1
    id: str
    name: str = ""
    position: tuple[float, float] | None = None  # x and y, or longitude and latitude
    values: Mapping[str, float] = {}  # by role, in our units


class Sites(Struct, frozen=True, kw_only=True):
    sites: tuple[Site, ...]
    on_earth: bool = False
    crs: str | None = None  # what the file was in, unless it was WGS 84
    used_crs_flag: bool = False


def read_scs(file: TableFile, crs: str | None, *, allow_no_demand: bool) -> Sites:
    with naming(file.path):
        rows = _rows(file, SITES, crs)
        rates = rows.numbers("rate")
        if not allow_no_demand and any(cell != "" for cell in rows.cells("rate")):
            rows.require("rate", "; --rate-mbps fills such gaps")
        return _sites(rows, "SC", crs, {"rate": rates})


def read_nfps(file: TableFile, crs: str | None) -> Sites:
    with naming(file.path):
        rows = _rows(file, NFP_SITES, crs)
        values = {role: rows.numbers(role) for role in ("height", "power", "bandwidth", "links")}
        for index, links in enumerate(values["links"]):
            if links is not None and not links.is_integer():
                rows.reject(index, f"{links:g} in {rows.label('links')} is not a whole number")
        nfps = _sites(rows, "NFP", crs, values)
        for role in values:
            gaps = sum(role not in site.values for site in nfps.sites)
            if gaps and role in rows.columns:
                rows.say(f"{rows.label(role)} is empty for {counted(gaps, 'NFP')}: default used")
        return nfps


def within(sites: Sites, latitude: float, longitude: float, radius_km: float) -> Sites:
    """The sites no farther from a place than this, along the geodesic."""
    if not sites.on_earth:
        raise InputError("--near needs sites with latitude and longitude, or --crs")
    away_m = geodesic_m(*coordinates(sites), longitude, latitude)
    near = [site for site, m in zip(sites.sites, away_m, strict=True) if m <= 1000 * radius_km]
    if not near:
        raise InputError(
            f"no site is within {radius_km:g} km of latitude {latitude:g}, longitude "
            f"{longitude:g}; the nearest is {min(away_m) / 1000:,.1f} km away"
        )
    return replace(sites, sites=tuple(near))


def merged(sites: Sites) -> Sites:
    """One site for each position: the first that stands there, with the demand of all."""
    groups: dict[object, list[Site]] = {}
    for site in sites.sites:
        groups.setdefault(site.position, []).append(site)
    kept = []
    for group in groups.values():
        rates = [site.values["rate"] for site in group if "rate" in site.values]
        kept.append(replace(group[0], values={"rate": math.fsum(rates)} if rates else {}))
    return replace(sites, sites=tuple(kept))


def coordinates(sites: Sites) -> tuple[list[float], list[float]]:
    pairs = [site.position for site in sites.sites if site.position]
    return [x for x, _ in pairs], [y for _, y in pairs]


def _rows(file: TableFile, kind: Kind, crs: str | None) -> Rows:
    # Of a file that has both kinds of position, --crs can only mean x and y.
    return Rows(file, kind, prefer_xy=crs == LOCAL or bool(crs and find_crs(crs).is_projected))


def _sites(
    rows: Rows, noun: str, crs: str | None, values: Mapping[str, list[float | None]]
) -> Sites:
    positions = read_positions(rows, crs)
    ids, names = rows.texts("id"), rows.texts("name")
    sites = tuple(
        Site(
            number=index + 1,
            id=ids[index],
            name=names[index],
            position=positions.pairs[index],
            values={
                role: value
                for role, column in values.items()
                if (value := column[index]) is not None
            },
        )
        for index in rows.good()
    )
    rows.say_columns(counted(len(sites), noun))
    return Sites(
        sites=sites,
        on_earth=positions.on_earth,
        crs=positions.crs,
        used_crs_flag=positions.used_flag,
    )
