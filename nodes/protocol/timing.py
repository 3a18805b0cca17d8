"""The fleet's timers. They serve faults only: a healthy round waits on none."""

import math

from msgspec import Struct

from broker.emulation import LinkModel

BEAT_S = 0.2
_BEATS_PER_S = 400  # from the whole fleet, at most
_MISSED_BEATS = 5
_RETRY_S = 0.05
_RETRY_S_PER_NODE = 0.001  # more than a whole round takes, so that a healthy one repeats nothing
_FALSE_DEATH_CHANCE = 1e-9  # that loss alone takes enough beats in a row
_PERFECT_LINK = LinkModel()


class Timing(Struct, frozen=True):
    beat_s: float  # between two beats of a node
    silence_s: float  # without a word, until a node is taken for dead
    retry_s: float  # without progress, until the mother sends again what a round waits for


def derive_timing(
    fleet_size: int,
    link: LinkModel = _PERFECT_LINK,
    *,
    beat_s: float | None = None,
    silence_s: float | None = None,
    retry_s: float | None = None,
) -> Timing:
    """Timers that suit the fleet's size and its links, for those that are not given."""
    paced_s = max(BEAT_S, fleet_size / _BEATS_PER_S)
    misses = _MISSED_BEATS
    if link.loss:
        misses = max(misses, math.ceil(math.log(_FALSE_DEATH_CHANCE) / math.log(link.loss)) + 1)
    beat_s = beat_s or min(paced_s, (silence_s or math.inf) / misses)
    return Timing(
        beat_s,
        # A new member's first beat may be a round trip away.
        silence_s or misses * beat_s + 2 * link.worst_delay_s,
        # The longest stretch of a round with no word to the mother is three hops.
        retry_s or max(_RETRY_S, fleet_size * _RETRY_S_PER_NODE) + 3 * link.worst_delay_s,
    )
