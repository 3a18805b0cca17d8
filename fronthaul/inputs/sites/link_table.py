"""A table of measured or ray-traced links, with a row for each."""

import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from fronthaul.errors import InputError
from fronthaul.inputs.input_file import naming
from fronthaul.inputs.sites.roles import LINKS
from fronthaul.inputs.sites.rows import Rows
from fronthaul.inputs.sites.table import TableFile, counted, quoted
from fronthaul.model.scenario import MeasuredLink

# For each way in which a table may name a node, the nodes that it could mean.
Directory = Mapping[str, Sequence[str]]


def directory(ids: Iterable[tuple[str, str]], names: Iterable[tuple[str, str]] = ()) -> Directory:
    """From (label, node) pairs. A name counts only where it is nobody's id."""
    by_id: dict[str, list[str]] = {}
    by_name: dict[str, list[str]] = {}
    for pairs, found in ((ids, by_id), (names, by_name)):
        for label, node in pairs:
            found.setdefault(label, []).append(node)
    return by_name | by_id


def resolve_labels(rows: Rows, end: str, labels: Sequence[str], known: Directory) -> list[str]:
    """The id of the SC or NFP that each row names. A row that names none, or several, is bad."""
    noun, example = end.upper(), quoted(next(iter(known), ""))
    for index, label in enumerate(labels):
        nodes = known.get(label, ())
        if not nodes:
            rows.reject(index, f"there is no {noun} {quoted(label)}; their ids are like {example}")
        elif len(nodes) > 1:
            rows.reject(index, f"{quoted(label)} could be any of {len(nodes)} {noun}s")
    return [known.get(label, [""])[0] for label in labels]


class LinkTable:
    """Read first, since it may be all that names the nodes; `links` then ties it to them."""

    def __init__(self, file: TableFile) -> None:
        with naming(file.path):
            rows = self._rows = Rows(file, LINKS)
            self._ends = {end: rows.texts(end) for end in ("sc", "nfp")}
            self._sinr = rows.numbers("sinr", also=-math.inf)
            self._rate, self._bandwidth = rows.numbers("rate"), rows.numbers("bandwidth")
        rows.require("sc")
        rows.require("nfp")
        for index, values in enumerate(zip(self._sinr, self._bandwidth, strict=True)):
            if values == (None, None):
                rows.reject(index, "a link needs an SINR or a bandwidth; -inf says there is none")

    def named(self, end: str) -> list[str]:
        """The SCs or NFPs of the table, in the order in which they first appear."""
        labels = [label for label in dict.fromkeys(self._ends[end]) if label]
        spellings: dict[str, str] = {}
        for label in labels:  # nothing else lists the nodes, so a slip of the pen would add one
            key = unicodedata.normalize("NFKC", label).casefold().rstrip(".,")
            if (other := spellings.setdefault(key, label)) != label:
                raise InputError(
                    f"{self._rows.file.path}: {self._rows.where(self._ends[end].index(label))}: "
                    f"is the {end.upper()} {quoted(label)} the same as {quoted(other)}? Spell "
                    f"them alike, or list both in {'--sites' if end == 'sc' else '--nfp-sites'}"
                )
        return labels

    def links(self, scs: Directory, nfps: Directory) -> tuple[MeasuredLink, ...]:
        """The links, by the scenario's ids. A node whose id is "" was left out of the scenario."""
        rows = self._rows
        sc_ids = resolve_labels(rows, "sc", self._ends["sc"], scs)
        pairs = list(zip(sc_ids, resolve_labels(rows, "nfp", self._ends["nfp"], nfps), strict=True))
        first: dict[tuple[str, str], int] = {}
        for index, pair in enumerate(pairs):
            if all(pair) and first.setdefault(pair, index) != index:
                rows.reject(index, f"{rows.where(first[pair])} has this link already")
        with naming(rows.file.path):
            good = rows.good()
        present = [index for index in good if all(pairs[index])]
        links = tuple(
            MeasuredLink(
                sc=pairs[index][0],
                nfp=pairs[index][1],
                sinr_db=self._sinr[index],
                rate_mbps=self._rate[index],
                bandwidth_mhz=self._bandwidth[index],
            )
            for index in present
            if self._sinr[index] != -math.inf
        )
        rows.say_columns(counted(len(links), "link"))
        if len(present) < len(good):
            rows.say(f"left out {counted(len(good) - len(present), 'link')} of SCs beyond --near")
        if len(links) < len(present):
            rows.say(f"left out {counted(len(present) - len(links), 'link')} with no signal")
        return links
