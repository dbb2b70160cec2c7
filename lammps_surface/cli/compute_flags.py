"""Gives each compute a flag of its name and those in its `flags`, and makes computes from what was given."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..computes import BUILT_IN, Compute, Grains, Surface
from ..computes.compute import Flag
from ..core.errors import InputError
from . import values

_KINDS: dict[object, dict[str, Any]] = {
    "switch": {"action": "store_true", "default": None},
    "negation": {"action": "store_false", "default": None},
    "length": {"type": values.positive, "metavar": "D"},
    "area": {"type": values.not_negative, "metavar": "A"},
    "share": {"type": values.not_negative, "metavar": "SHARE"},
    "faces": {"metavar": "FACE,..."},
    "volume": {"type": values.not_negative, "metavar": "V"},
    "sweeps": {"type": values.whole(0), "metavar": "SWEEPS"},
    "count": {"type": values.whole(2), "metavar": "N"},
    "column": {"metavar": "COLUMN"},
    "input": {"type": Path, "metavar": "FILE"},
    "types": {"metavar": "TYPES"},
    "file": {"type": Path, "metavar": "OUT"},
}


def add_compute_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("analyses", "--surface is the default").add_argument
    for kind in BUILT_IN:
        purpose = (kind.__doc__ or " ").partition("\n")[0].rstrip(".")
        add(_spelling(kind), dest=kind.__name__, action="store_true", help=purpose[0].lower() + purpose[1:])
    add = parser.add_argument_group("their arguments").add_argument
    for flag in dict.fromkeys(flag for kind in BUILT_IN for flag in kind.flags):
        add(_spelling(flag), help=flag.help, **_KINDS.get(flag.kind, {"choices": flag.kind}))


def chosen_computes(options: Namespace) -> list[Compute]:
    def given(kind: type[Compute]) -> dict[Flag, Any]:
        found = {flag: getattr(options, flag.name or flag.argument) for flag in kind.flags}
        return {flag: value for flag, value in found.items() if value is not None}

    kinds = [kind for kind in BUILT_IN if getattr(options, kind.__name__) or any(flag.implies for flag in given(kind))]
    if Surface not in kinds and (not kinds or options.mesh or (options.smooth and Grains not in kinds)):
        kinds.insert(0, Surface)
    return [_made(kind, given(kind)) for kind in kinds]


def _made(kind: type[Compute], given: dict[Flag, Any]) -> Compute:
    try:
        return kind(**{flag.argument: value for flag, value in given.items()})
    except InputError as error:
        argument, _, complaint = str(error).partition(" ")
        spellings = {flag.argument: _spelling(flag) for flag in given}
        raise InputError(f"{spellings.get(argument, argument)} {complaint}") from None


def _spelling(owner: type[Compute] | Flag) -> str:
    name = owner.name or owner.argument if isinstance(owner, Flag) else owner.__name__
    return "--" + re.sub(r"_|(?<=.)(?=[A-Z])", "-", name).lower()
