"""Printing all that happens in a schedule, to find the cause of a violation."""

from nodes.protocol.messages import Echo


def trace(world):
    print(world.plan)

    def say(text):
        print(f"{world.now_s:8.4f} {text}")

    def announced(action):
        def announce(name, **options):
            say(f"== {action.__name__} {name} {options or ''}")
            action(name, **options)

        announce.__name__ = action.__name__
        return announce

    for action in (world.start, world.kill, world.pause, world.resume):
        setattr(world, action.__name__, announced(action))

    class Deliveries:
        conditions = None

        def append(self, delivery):
            for name, machine in world.machines.items():
                while machine.notes:
                    say(f"   {name} logs {machine.notes.popleft()}")
            odd = {
                name: one.misbehaviour.__name__
                for name, one in world.processes.items()
                if one.misbehaviour
            }
            conditions = f"{world.weather}, cut {sorted(world.cut, key=str)}, misbehaving {odd}"
            if conditions != self.conditions:
                self.conditions = conditions
                say(f"== {conditions}")
            sender, receiver, message = delivery
            if not isinstance(message, Echo):
                say(f"{sender.name} > {receiver}: {message}")

    world.recording, world.delivered = True, Deliveries()
