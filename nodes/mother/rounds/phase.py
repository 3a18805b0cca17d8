"""What the phases of a round have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from nodes.machine import Send
from nodes.mother.entries import AnyEntry
from nodes.protocol.messages import InRound


class Nonsense(Exception):
    """The sender's message is one that no working node would send."""


class Phase(ABC):
    """It knows whom it waits for, and what to send them at first and again."""

    relayed = 0  # deliveries between SCs and NFPs, which the mother does not see

    @property
    @abstractmethod
    def is_done(self) -> bool: ...

    @property
    def has_prompts(self) -> bool:
        """Whether an answer may have made more prompts ready."""
        return False

    @abstractmethod
    def take(self, sender: AnyEntry, message: InRound, now_s: float) -> bool:
        """Take in a member's message. False if the phase does not wait for it."""

    @abstractmethod
    def prompts(self, now_s: float) -> list[Send]:
        """What has become ready to be sent."""

    @abstractmethod
    def repeats(self, now_s: float) -> list[Send]:
        """What to send after a time without progress."""

    @abstractmethod
    def awaited(self) -> Iterable[AnyEntry]:
        """The members that owe an answer, and wait for no other to give it."""
