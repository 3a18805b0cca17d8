"""Map features as a table: the geometry as WKT in the first column, then every property."""

from collections.abc import Mapping

from fronthaul.inputs.sites.table import Cell, Row, bounded, check_size, to_cell

# The id that the format gives a feature. Any id among the properties outranks it.
FEATURE_ID = "feature id"


class Features:
    """Gathers features, whose properties may differ, under one header."""

    def __init__(self) -> None:
        self._columns: dict[str, int] = {}
        self._rows: list[Row] = []

    def add(self, geometry: str, properties: Mapping[str, object]) -> None:
        given = {key: cell for key, value in properties.items() if (cell := to_cell(value)) != ""}
        for key in given:
            self._columns.setdefault(key, len(self._columns) + 1)
        count, width = len(self._rows) + 1, len(self._columns) + 1
        check_size(count, width, count * width)
        cells: list[Cell] = [geometry, *(given.get(key, "") for key in self._columns)]
        self._rows.append(Row(count, cells))

    def rows(self) -> list[Row]:
        return bounded([Row(0, ["geometry", *self._columns]), *self._rows])
