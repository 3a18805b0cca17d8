"""Reading a simulated mother's journal."""

from nodes.protocol.control_messages import MembershipChange
from nodes.protocol.messages import MOTHER


def events(world, kind, mother=MOTHER):
    journal = world.machines[mother].journal
    return [event for event in journal.events_after(0) if isinstance(event, kind)]


def losses(world, mother=MOTHER):
    changes = events(world, MembershipChange, mother)
    return [(change.name, change.cause) for change in changes if change.cause != "joined"]
