"""KML, as Google Earth and GIS programs write it."""

from fronthaul.errors import InputError
from fronthaul.inputs.sites.formats.features import FEATURE_ID, Features
from fronthaul.inputs.sites.formats.xml_walk import Attributes, walk_xml
from fronthaul.inputs.sites.table import Table, counted

_SHAPES = ("LineString", "Polygon", "Track", "Model")


def read_kml(text: str) -> Table:
    reader = _Placemarks()
    walk_xml(text.lstrip(), reader.opened, reader.closed)
    rows = reader.features.rows()
    remarks = (f"did not follow {counted(reader.links, 'network link')}",) if reader.links else ()
    if len(rows) == 1:
        raise InputError("; ".join(("this XML has no KML placemarks", *remarks)))
    return Table(rows=rows, line_word="placemark", is_map=True, decimal="point", remarks=remarks)


class _Placemarks:
    def __init__(self) -> None:
        self.features = Features()
        self.links = 0
        self._properties: dict[str, str | None] = {}
        self._points: list[str] = []
        self._shape = self._key = ""

    def opened(self, tag: str, attributes: Attributes) -> None:
        if tag == "Placemark":
            self._properties = {FEATURE_ID: attributes.get("id")}
            self._points, self._shape = [], "no geometry"
        elif tag in ("Data", "SimpleData"):
            self._key = attributes.get("name", "")
        elif tag in _SHAPES:
            self._shape = tag
        elif tag == "NetworkLink":
            self.links += 1

    def closed(self, path: list[str], text: str) -> None:
        match path[-2:]:
            case ["Placemark", "name"]:
                self._properties["name"] = text
            case ["Data", "value"] | [_, "SimpleData"] if text.strip():
                self._properties[self._key] = text
            case ["Point", "coordinates"]:
                self._points.append(_as_wkt(text))
            case [*_, "Placemark"]:
                points = self._points or [self._shape]
                geometry = points[0] if len(points) == 1 else "several points"
                self.features.add(geometry, self._properties)


def _as_wkt(coordinates: str) -> str:
    numbers = [number.strip() for number in coordinates.split(",")]
    if len(numbers) > 3 or any(len(number.split()) != 1 for number in numbers):
        return coordinates.strip() or "no geometry"
    return f"POINT({' '.join(numbers)})"
