"""What each long-running process of a fleet needs from the operating system."""

import resource
import signal
import sys


def exit_on_sigterm() -> None:
    """Leave in good order on SIGTERM. As a container's first process, it would be ignored."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def raise_descriptor_limit(wanted: int) -> int:
    """Raise the soft limit on open files toward `wanted`, and give the limit now in force."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    target = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    while target > soft:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (target, hard))
        except (ValueError, OSError):  # macOS has a ceiling below the hard limit
            target //= 2
        else:
            return target
    return soft
