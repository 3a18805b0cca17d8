"""The messages of membership and of a round. docs/protocol.md shows them in order.

A `term` is the incarnation of the mother under whom a message was sent.
"""

from typing import Annotated

from msgspec import Meta, Struct

from broker.envelope import Body
from fronthaul.algorithms.priced.exchange import Bid, Quote
from fronthaul.model.problem import Link
from fronthaul.model.scenario import Count, MeasuredLink, Nfp, Radio, Sc

SC, NFP, MOTHER, PLANNER = "sc", "nfp", "mother", "planner"  # roles; the last two are names too

Seconds = Annotated[float, Meta(ge=0, le=1e6)]
Serial = Annotated[int, Meta(ge=0, lt=2**63 - 1)]

_SCS, _NFPS, _MOTHER = frozenset({SC}), frozenset({NFP}), frozenset({MOTHER})


# Membership


class Beat(Body, frozen=True):
    """A node is alive. It draws an `Invite` unless the mother knows it just as it is."""

    senders = _SCS | _NFPS
    nonce: Serial
    term: Serial | None
    version: Serial  # of the node's own record


class Invite(Body, frozen=True):
    """Echoes a beat, so that an old invitation, or one for an earlier life, does nothing."""

    senders = _MOTHER
    incarnation: Serial
    nonce: Serial
    ticket: Serial
    beat_s: Annotated[float, Meta(ge=1e-3, le=1e6)]
    measured: bool  # whether this fleet runs on measured links


class Join(Body, frozen=True):
    """Echoes an invitation's ticket, which is good once."""

    term: Serial
    ticket: Serial
    version: Serial
    rank: Count  # its place in the scenario, which settles ties


class JoinSc(Join, frozen=True):
    senders = _SCS
    record: Sc
    links: tuple[MeasuredLink, ...] | None


class JoinNfp(Join, frozen=True):
    senders = _NFPS
    record: Nfp


class Echo(Body, frozen=True):
    """The mother's message to herself. She judges others only while it comes back."""

    senders = _MOTHER


# A round


class InRound(Body, frozen=True):
    term: Serial
    round: Serial


class NfpSnapshot(Struct, frozen=True, array_like=True):
    """The live NFPs, from which an SC works out its SINR."""

    radio: Radio
    nfps: tuple[Nfp, ...]


class Survey(InRound, frozen=True):
    """Opens the first round of a view: a set of members that has not been associated yet."""

    senders = _MOTHER
    index: Count
    steps: str  # the algorithm whose step 1 to take
    sky_version: Serial
    sky: NfpSnapshot | None  # left out if the SC has it


class Open(InRound, frozen=True):
    """Opens a further round of the view that was surveyed in round `view`."""

    senders = _MOTHER
    view: Serial


class Request(InRound, frozen=True):
    """Step 1. It goes to the mother too in a survey, and to her alone if there is no NFP to ask."""

    senders = _SCS
    nfp: Count | None
    reach: tuple[Link, ...]


class Expect(InRound, frozen=True):
    """Tells an NFP whose requests to wait for, so that it waits on no timer."""

    senders = _MOTHER
    index: Count
    steps: str
    scs: tuple[str, ...]


class Report(InRound, frozen=True):
    """Step 2: every request that the NFP got, and whom it took."""

    senders = _NFPS
    asked: tuple[tuple[Link, ...], ...]
    admitted: tuple[Link, ...]
    waited_s: Seconds  # from `Expect` to the last request, on the NFP's clock


class BidRequest(InRound, frozen=True):
    """One exchange of `priced`."""

    senders = _MOTHER
    exchange: Serial
    quote: Quote


class BidReply(InRound, frozen=True):
    senders = _NFPS
    exchange: Serial
    bid: Bid


class Commit(InRound, frozen=True):
    """Step 3: all the links that the NFP is to hold, and the SCs that it is to turn away."""

    senders = _MOTHER
    granted: dict[str, Link]
    refused: tuple[str, ...]


class Verdict(InRound, frozen=True):
    senders = _NFPS
    granted: bool


class Ack(InRound, frozen=True):
    """An NFP holds its commit, or an SC its verdict."""

    senders = _SCS | _NFPS
