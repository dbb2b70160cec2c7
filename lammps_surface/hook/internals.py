"""What LAMMPS's library interface does not offer, taken from its C++ symbols.

Each function first proves that it has found what it expects, and otherwise reports failure so that its caller can
fall back on the library interface.
"""

from __future__ import annotations

import ctypes
import os
import struct
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_STRING_REFERENCE = "RKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"
_WORD = ctypes.sizeof(ctypes.c_void_p)
# The virtual table and the references of class Pointers.
_REFERENCE_WORDS = 23

# The releases between which the flags of class Fix are known to lie in the order that `_section_flag` expects.
_KNOWN_FIX_LAYOUTS = range(20210929, 20250722 + 1)
# More than twice the virtual functions of class Fix.
_VIRTUAL_FUNCTIONS = 400
# More than the members of class Atom take.
_ATOM_WORDS = 512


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


def pair_style(lmp: Any) -> str:
    """The pair style's name, which older libraries do not give."""
    name, force = lmp.extract_global("pair_style"), _member(lmp, "Force")
    match = _function(lmp, f"_ZN9LAMMPS_NS5Force10pair_matchE{_STRING_REFERENCE}ii", ctypes.c_void_p)
    name_of = _function(lmp, "_ZN9LAMMPS_NS5Force14pair_match_ptrEPNS_4PairE", ctypes.c_char_p)
    if name is not None or force is None or match is None or name_of is None:
        return name or "unknown"
    pair = match(ctypes.c_void_p(force), ctypes.byref(_String("^.")), 0, 0)
    return name_of(ctypes.c_void_p(force), ctypes.c_void_p(pair)).decode() if pair else "none"


def request_tallies(lmp: Any, step: int) -> bool:
    """Have the pair style record per-atom energies and virials on that step, as it does for a dump."""
    function = _function(lmp, "_ZN9LAMMPS_NS6Modify19addstep_compute_allEl", None)
    modify = _member(lmp, "Modify")
    if function is None or modify is None:
        return False
    function(ctypes.c_void_p(modify), ctypes.c_int64(step))
    return True


def replace_printing(lmp: Any, fix_id: str, function: Callable[[], None]) -> object | None:
    """Make a `fix print` call the function at the end of its steps, for as long as the result is kept.

    Without the PYTHON package no fix calls back at that point. This one fix gets a virtual table of its own.
    """
    fix, original = _fix_address(lmp, fix_id), _function(lmp, "_ZN9LAMMPS_NS8FixPrint11end_of_stepEv", None)
    if fix is None or original is None or not _is_instance(lmp, fix, "FixPrint"):
        return None
    table_pointer, address = ctypes.c_size_t.from_address(fix), ctypes.cast(original, ctypes.c_void_p).value
    # The two words before the functions hold the class's run-time type.
    table = _words(table_pointer.value - 2 * _WORD, _VIRTUAL_FUNCTIONS)
    if address is None or address not in table:
        return None
    callback = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _fix: function())
    table[table.index(address)] = ctypes.cast(callback, ctypes.c_void_p).value or 0
    # Never freed, since LAMMPS may destroy the fix after Python has shut down.
    allocate = ctypes.CDLL(None).malloc
    allocate.restype = ctypes.c_void_p
    copy = allocate(ctypes.c_size_t(len(table) * _WORD))
    ctypes.memmove(copy, np.array(table, np.uintp).tobytes(), len(table) * _WORD)
    table_pointer.value = copy + 2 * _WORD
    return callback


def fix_style(lmp: Any, fix_id: str) -> str:
    """The style of a fix, or nothing if it cannot be found."""
    fix = _fix_address(lmp, fix_id)
    slot = None if fix is None else _id_slot(fix, fix_id)
    if fix is None or slot is None:
        return ""
    return _read(_words(fix, slot + 2)[-1], 16).partition(b"\0")[0].decode(errors="replace")


@dataclass(frozen=True)
class NeighborSettings:
    has_exclusions: bool
    # Whether the list was built on this step, or found to have no atom that moved over half the skin since.
    is_current: bool
    # A current list holds every pair within this distance.
    complete_to: float


def neighbor_settings(lmp: Any) -> NeighborSettings | None:
    """Valid during a run. They are the first members of class Neighbor, after the references that every class has."""
    neighbor = _member(lmp, "Neighbor")
    excludes = _function(lmp, "_ZN9LAMMPS_NS8Neighbor15exclude_settingEv", ctypes.c_int)
    if neighbor is None or excludes is None or lmp.version() not in _KNOWN_FIX_LAYOUTS:
        return None
    layout = struct.Struct("9i4d")
    _, every, delay, checks, ago, page, one_atom, include, once, skin, least, most, most_squared = layout.unpack(
        _read(neighbor + _REFERENCE_WORDS * _WORD, layout.size)
    )
    if not (most_squared == most * most and 0 <= least <= most and every > 0 and page >= 10 * one_atom > 0):
        return None
    checked = checks == 1 and not once and ago >= delay and ago % every == 0
    return NeighborSettings(bool(excludes(ctypes.c_void_p(neighbor)) or include), ago == 0 or checked, least - skin)


def data_section_flag(lmp: Any, fix_id: str) -> ctypes.c_int | None:
    """The flag that makes `write_data` append a `fix property/atom`, in a section that `read_data` then rejects."""
    fix = _fix_address(lmp, fix_id) if lmp.version() in _KNOWN_FIX_LAYOUTS else None
    return _section_flag(fix, fix_id) if fix and _is_instance(lmp, fix, "FixPropertyAtom") else None


def unset_masses(lmp: Any, type_count: int) -> list[int]:
    """The types that have no mass yet. The library shows whatever the memory held for them."""
    members, masses = _atom_members(lmp), ctypes.cast(lmp.extract_atom("mass"), ctypes.c_void_p).value
    if masses not in members[:-1]:
        return []
    # The flags follow the masses.
    flags = np.frombuffer(_read(members[members.index(masses) + 1], 4 * (type_count + 1)), np.int32)[1:].tolist()
    return [kind for kind, flag in enumerate(flags, 1) if not flag] if set(flags) <= {0, 1} else []


def label_map(lmp: Any) -> str:
    """What `labelmap write` writes, on rank 0. That command would add a map to a deck that has none."""
    write = _function(lmp, f"_ZN9LAMMPS_NS8LabelMap9write_mapE{_STRING_REFERENCE}", None)
    for address in filter(None, _atom_members(lmp) if write else ()):
        if _words(address, 2)[1] == lmp.lmp.value and _is_instance(lmp, address, "LabelMap"):
            with tempfile.NamedTemporaryFile("r", errors="replace") as file:
                write(ctypes.c_void_p(address), ctypes.byref(_String(file.name)))
                return file.read()
    return ""


def _atom_members(lmp: Any) -> list[int]:
    atom = _member(lmp, "Atom")
    return [] if atom is None else _words(atom, _ATOM_WORDS)


def _fix_address(lmp: Any, fix_id: str) -> int | None:
    modify = _member(lmp, "Modify")
    if modify is None:
        return None
    find = _function(lmp, f"_ZNK9LAMMPS_NS6Modify13get_fix_by_idE{_STRING_REFERENCE}", ctypes.c_void_p)
    if find is not None:
        return find(ctypes.c_void_p(modify), ctypes.byref(_String(fix_id)))
    position = lmp.available_ids("fix").index(fix_id)
    candidates = (_words(fixes + position * _WORD, 1)[0] for fixes in _words(modify, 64))
    # Every object of LAMMPS's has a reference to the instance right after its virtual table.
    return next((fix for fix in candidates if _words(fix, 2)[1] == lmp.lmp.value and _id_slot(fix, fix_id)), None)


def _id_slot(fix: int, fix_id: str) -> int | None:
    name = fix_id.encode() + b"\0"
    return next((slot for slot, word in enumerate(_words(fix, 32)) if _read(word, len(name)) == name), None)


def _section_flag(fix: int, fix_id: str) -> ctypes.c_int | None:
    # A Fix holds its ID, its style and then int flags. Of these, wd_section is a 1 that is followed by a few zeros,
    # by respa_level = -1 and by another zero.
    slot = _id_slot(fix, fix_id)
    if slot is None:
        return None
    start = fix + (slot + 2) * _WORD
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
