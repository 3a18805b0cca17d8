"""GeoJSON (RFC 7946), and the `crs` member of its predecessor, which QGIS still writes."""

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import parse_json
from fronthaul.inputs.sites.formats.features import FEATURE_ID, Features
from fronthaul.inputs.sites.table import Table


def read_geojson(text: str) -> Table:
    document = parse_json(text)
    features = Features()
    for feature in _features(document):
        properties = _member(feature, "properties")
        features.add(
            geometry_as_wkt(_member(feature, "geometry")),
            {
                FEATURE_ID: _member(feature, "id"),
                **(properties if isinstance(properties, dict) else {}),
            },
        )
    return Table(
        rows=features.rows(), line_word="feature", is_map=True, crs=_crs(document), decimal="point"
    )


def geometry_as_wkt(geometry: object) -> str:
    """WKT for a point. Anything else is only named, for the message about its row."""
    kind, numbers = (
        str(_member(geometry, "type") or "no geometry"),
        _member(geometry, "coordinates"),
    )
    if kind.lower() == "multipoint" and isinstance(numbers, list) and len(numbers) == 1:
        kind, numbers = "Point", numbers[0]
    if kind.lower() == "point" and isinstance(numbers, list):
        return f"POINT({' '.join(map(str, numbers))})"
    return kind


def _member(value: object, key: str) -> object:
    return value.get(key) if isinstance(value, dict) else None


def _features(document: object) -> list[object]:
    features = document if isinstance(document, list) else _member(document, "features")
    if isinstance(features, list):
        return features
    if _member(document, "geometry"):
        return [document]
    points = _member(document, "coordinates")
    if _member(document, "type") == "MultiPoint" and isinstance(points, list):
        return [{"geometry": {"type": "Point", "coordinates": point}} for point in points]
    if points:
        return [{"geometry": document}]
    if _member(document, "scs"):
        raise InputError("this is a scenario file; pass it as --scenario")
    raise InputError("this JSON is not GeoJSON: it has no `features`")


def _crs(document: object) -> str | None:
    crs = _member(document, "crs")
    if crs is None or isinstance(crs, str):
        return crs
    properties = _member(crs, "properties")
    return str(_member(properties, "name") or _member(properties, "code") or crs)
