"""What LAMMPS's library interface does not offer, taken from its C++ symbols.

Each function first proves that it has found what it expects, and otherwise reports failure so that its caller can
fall back on the library interface.
"""

from __future__ import annotations

import ctypes
import os
from typing import Any

import numpy as np

_STRING_REFERENCE = "RKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"
_WORD = ctypes.sizeof(ctypes.c_void_p)

# The releases between which the flags of class Fix are known to lie in the order that `_section_flag` expects.
_KNOWN_FIX_LAYOUTS = range(20210929, 20250722 + 1)


class _String(ctypes.Structure):
    """A read-only libstdc++ string."""

    _fields_ = (("text", ctypes.c_char_p), ("size", ctypes.c_size_t), ("capacity", ctypes.c_size_t * 2))

    def __init__(self, text: str) -> None:
        encoded = text.encode()
        super().__init__(encoded, len(encoded), (len(encoded), 0))


def log(lmp: Any, text: str) -> bool:
    """Write to the screen and the log. The `print` command is forbidden during a run."""
    function = _function(lmp, f"_ZN9LAMMPS_NS5utils7logmesgEPNS_6LAMMPSE{_STRING_REFERENCE}", None)
    if function is not None:
        function(lmp.lmp, ctypes.byref(_String(text)))
    return function is not None


def group_index(lmp: Any, name: str) -> int | None:
    """The group's index, or -1. Older libraries crash when they list groups after one was deleted."""
    function = _function(lmp, f"_ZN9LAMMPS_NS5Group4findE{_STRING_REFERENCE}", ctypes.c_int)
    groups = _member(lmp, "Group")
    if function is None or groups is None:
        return None
    return function(ctypes.c_void_p(groups), ctypes.byref(_String(name)))


def expire_computes(lmp: Any) -> None:
    """Make computes recalculate when next read, rather than repeat what they gave at the latest output."""
    if hasattr(lmp.lib, "lammps_clearstep_compute"):
        lmp.lib.lammps_clearstep_compute(lmp.lmp)
        return
    function = _function(lmp, "_ZN9LAMMPS_NS6Modify17clearstep_computeEv", None)
    modify = _member(lmp, "Modify")
    if function is not None and modify is not None:
        function(ctypes.c_void_p(modify))


def data_section_flag(lmp: Any, fix_id: str) -> ctypes.c_int | None:
    """The flag that makes `write_data` append a `fix property/atom`, in a section that `read_data` then rejects."""
    modify = _member(lmp, "Modify")
    if modify is None or lmp.version() not in _KNOWN_FIX_LAYOUTS:
        return None
    position = lmp.available_ids("fix").index(fix_id)
    for fixes in _words(modify, 64):
        fix = _words(fixes + position * _WORD, 1)[0]
        if _is_instance(lmp, fix, "FixPropertyAtom"):
            return _section_flag(fix, fix_id)
    return None


def _section_flag(fix: int, fix_id: str) -> ctypes.c_int | None:
    # A Fix holds its ID, its style and then int flags. Of these, wd_section is a 1 that is followed by a few zeros,
    # by respa_level = -1 and by another zero.
    name = fix_id.encode() + b"\0"
    slots = [slot for slot, word in enumerate(_words(fix, 32)) if _read(word, len(name)) == name]
    if not slots:
        return None
    start = fix + (slots[0] + 2) * _WORD
    flags = np.frombuffer(_read(start, 4 * 40), np.int32).tolist()
    patterns = [[1, *[0] * zeros, -1, 0] for zeros in (4, 5)]
    matches = [at for at in range(16, 32) for pattern in patterns if flags[at : at + len(pattern)] == pattern]
    return ctypes.c_int.from_address(start + 4 * matches[0]) if len(matches) == 1 else None


def _function(lmp: Any, symbol: str, result: Any) -> Any:
    if not hasattr(lmp.lib, symbol):
        return None
    function = lmp.lib[symbol]
    function.restype = result
    return function


def _member(lmp: Any, class_name: str) -> int | None:
    """The address of one of the objects that a LAMMPS instance starts with."""
    # Every build starts with these pointers, in this order, so they can be followed without a guard.
    order = ["Memory", "Error", "Universe", "Input", "Atom", "Update"]
    order += ["Neighbor", "Comm", "Domain", "Force", "Modify", "Group"]
    address = ctypes.c_void_p.from_address(lmp.lmp.value + order.index(class_name) * _WORD).value
    return address if address and _is_instance(lmp, address, class_name) else None


def _is_instance(lmp: Any, address: int, class_name: str) -> bool:
    try:
        table = ctypes.c_char.in_dll(lmp.lib, f"_ZTVN9LAMMPS_NS{len(class_name)}{class_name}E")
    except ValueError:
        return False
    return _words(address, 1)[0] == ctypes.addressof(table) + 2 * _WORD


def _words(address: int, count: int) -> list[int]:
    return np.frombuffer(_read(address, count * _WORD), np.uintp).tolist()


def _read(address: int, size: int) -> bytes:
    """Bytes of this process, or zeros where there are none: a pipe refuses a bad address instead of crashing."""
    outlet, inlet = os.pipe()
    try:
        os.write(inlet, (ctypes.c_char * size).from_address(address))
        return os.read(outlet, size).ljust(size, b"\0")
    except (OSError, OverflowError, ValueError):
        return bytes(size)
    finally:
        os.close(outlet)
        os.close(inlet)
