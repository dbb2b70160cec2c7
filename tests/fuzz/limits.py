"""Turns a hang or a huge allocation into an exception."""

import re
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

SECONDS, BYTES = 5, 1 << 29


class Hang(BaseException):
    """Not an Exception, so that no reader can take it for a fault of the file."""


@contextmanager
def bounded():
    """Limits processor time, which other work on the machine does not use up, and further address space."""

    def give_up(*_):
        raise Hang(f"no result after {SECONDS} s")

    mapped = 1024 * int(re.search(r"VmSize:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    handler, limits = signal.signal(signal.SIGPROF, give_up), resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (mapped + BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGPROF, handler)
