"""Between the Earth and the scenario's plane, which is azimuthal equidistant about its origin."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from fronthaul.errors import InputError
from fronthaul.scenario import Origin

if TYPE_CHECKING:
    from pyproj import Proj

Columns = tuple[list[float], list[float]]

WGS_84 = "EPSG:4326"


def to_lon_lat(origin: Origin, x_m: Sequence[float], y_m: Sequence[float]) -> Columns:
    """Longitudes and latitudes (WGS 84) of positions in the scenario."""
    lon, lat = _plane(origin)(list(x_m), list(y_m), inverse=True)
    return lon, lat


def to_user_crs(origin: Origin, x_m: Sequence[float], y_m: Sequence[float]) -> Columns:
    """Eastings and northings in `origin.crs` of positions in the scenario."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(WGS_84, origin.crs or WGS_84, always_xy=True)
    except ProjError:
        raise InputError(f"origin.crs: {origin.crs!r} is not a known coordinate system") from None
    east, north = transformer.transform(*to_lon_lat(origin, x_m, y_m))
    return east, north


def _plane(origin: Origin) -> "Proj":
    from pyproj import Proj

    return Proj(proj="aeqd", lat_0=origin.latitude, lon_0=origin.longitude, ellps="WGS84")
