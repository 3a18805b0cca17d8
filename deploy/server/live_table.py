"""What a standing fleet's launcher shows: a live table on a terminal, else a line per event."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from deploy.client.observer import Event
from deploy.client.status import NfpStatus, loads_view, nfp_statuses
from fronthaul.command import notice, printable
from nodes.protocol.control_messages import MembershipChange, Roster

_CAUSES = {
    "joined": "joined or changed",
    "closed": "is lost: its connection closed",
    "silence": "is lost: it fell silent",
}


class Display:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._live = None
        if console.is_terminal:
            self._live = Live(console=console, auto_refresh=False, transient=True)
        self._events: deque[str] = deque(maxlen=8)
        self._roster: Roster | None = None
        self._nfps: list[NfpStatus] = []
        self._shown: object = None

    @contextlib.contextmanager
    def showing(self) -> Iterator[None]:
        with self._live or contextlib.nullcontext():
            yield

    def take(self, event: Event) -> None:
        if isinstance(event, MembershipChange):
            text = f"{event.name} {_CAUSES[event.cause]}"
        elif not event.measured:
            text = f"associated again, in {1000 * sum(event.parts_s):.1f} ms"
        else:
            return
        line = f"{time.strftime('%H:%M:%S')}  {printable(text)}"
        self._events.append(line)
        if self._live is None:
            notice(line)

    def update(self, roster: Roster | None, state: str) -> None:
        if self._live is None or roster is None:
            return
        if roster is not self._roster:
            association = {sc: nfp for sc, (nfp, _) in roster.links.items()}
            self._roster, self._nfps = roster, nfp_statuses(roster.scenario, association)
        if (shown := (self._nfps, state, tuple(self._events))) != self._shown:
            self._shown = shown
            view = Group(
                loads_view(self._nfps, len(roster.scenario.scs)),
                Text(f"\n{roster.algorithm}: {state}", "green" if state == "settled" else "yellow"),
                Text("\n".join(self._events), "dim"),
            )
            self._live.update(view, refresh=True)
