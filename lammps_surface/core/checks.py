"""Checks on the arguments of an analysis."""

from __future__ import annotations

from .communicator import Communicator
from .errors import InputError
from .frame import Frame


def require_frame(frame: object) -> None:
    if not isinstance(frame, Frame):
        raise InputError(f"frame must be an ls.Frame, not {type(frame).__name__}: wrap positions in ls.Frame(...)")


def require_agreement(communicator: Communicator, **settings: object) -> None:
    """Ranks that went on with different settings would wait for each other for ever."""
    every_rank = communicator.allgather({name: repr(value) for name, value in settings.items()})
    for name in settings:
        given = sorted({of_rank[name] for of_rank in every_rank})
        if len(given) > 1:
            raise InputError(f"every rank must pass the same {name}, not {' and '.join(given[:2])}")
