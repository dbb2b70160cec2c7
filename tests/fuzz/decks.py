"""The deck launcher, on damaged decks: its parser alone, and whole runs beside a LAMMPS that reads the deck itself.

Each run has a process of its own, since a deck may loop for ever or crash LAMMPS.
"""

import ctypes
import importlib
import os
import random
import re
import shutil
import signal
import sys
import traceback
from functools import cache
from pathlib import Path

from lammps_surface import InputError
from lammps_surface.cli.main import main
from lammps_surface.hook.installation import start_lammps
from lammps_surface.hook.launcher import deck_text
from tests.fuzz.limits import bounded
from tests.fuzz.mutations import mutated, repacked

FLOW = [
    """variable i loop 3
variable name index inner
label top
if "$i == 1" then "include ${name}.inc" &
  elif "$i == 2" "print '> two'" 'print "> and"' &
  else "print '> last $i'" # a comment
next i
jump SELF top
print "> end"
""",
    '''variable a index x "y z"
variable n equal 2*3
variable shown format n %.2f
variable go string jump
label again
print """> $a ${shown}
> $(v_n+1) # kept"""
partition yes 1 print "> mine"
next a
${go} in.test again
variable n delete
if "1 < 2" then "jump inner.inc inside" "print '> after'"
''',
]
INCLUDED = 'print "> first"\nlabel inside\nprint "> inside"\n'
PYTHON = [
    '''variable n equal 3
variable scaled python scale
python scale input 2 v_n 0.5 return v_scaled format iff here """
def scale(n, x):
    return n * x
"""
variable loud python shout
python shout input 1 "two words" return v_loud format ss length 99 here "def shout(s): return s.upper()"
variable twice equal 2*v_scaled
print "> ${scaled} ${loud}"
variable n equal 5
python scale invoke
if "${twice} > 2" then "print '> ${twice}'"
''',
    """region box block 0 2 0 2 0 2
create_box 1 box
mass 1 1
variable count python tick
python tick return v_count format i here "def tick(): return len(seen)"
python note input 1 SELF format p here "seen = []; note = lambda *given: seen.append(1)"
python note invoke
fix note all python/invoke 2 end_of_step note
run 4
print "> ${count}"
""",
]
WORDS = b"""if then elif else jump SELF label top next include variable delete python invoke input return format exists
here file source partition no clear quit $i ${n} $( v_n v_scaled \"\"\" "" end_of_step""".split()
NUMBERS = b"0 -1 1 2 7 0.5 1e999 nan x".split()
JUNK = [*(bytes([c]) for c in b"\n\r\t \0\x0c\xff#\"'&${}()"), b'"""', b"&\n", *(c.encode() for c in "\u00b2\u00a0")]
FLAGS = ["-in", "in.test", "-screen", "none", "-echo", "none", "-nocite"]
DEBIAN_LMP = shutil.which("lmp", path="/usr/bin")
_SECONDS = 1.5
# LAMMPS alone would pass over the rest of the line in silence.
_ON_PURPOSE = re.compile("not a text file")


def parsed(folder, seed):
    chance, path = random.Random(seed), folder / "in.test"
    path.write_bytes(repacked(chance, mutated(chance, chance.choice(FLOW + PYTHON).encode(), WORDS)))
    try:
        with bounded():
            for command in deck_text.split_commands(deck_text.read_text(str(path)), str(path)):
                words = deck_text.split_words(deck_text.strip_comment(command.text))
                assert len(deck_text.strip_quoted(command.text)) <= len(command.text)
                assert deck_text.split_words(deck_text.strip_comment(deck_text.join_words(words))) == words
    except InputError as error:
        assert str(path) in str(error) or "not balanced" in str(error)
        return "refused"
    return "read"


def beside_the_library(folder, seed):
    """Without Python in the deck, the launcher must do just what the same LAMMPS does alone."""
    _write_deck(folder, seed, FLOW)
    return _compare(folder, lambda: start_lammps(FLAGS[2:]).file("in.test"), strict=True)


def beside_lmp(folder, seed):
    """Debian's lmp has the PYTHON package. It is older, so only where both finish must they agree."""
    _write_deck(folder, seed, PYTHON)
    environment = {"PATH": "/usr/bin:/bin", "OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_btl": "self"}
    return _compare(folder, DEBIAN_LMP and (lambda: os.execve(DEBIAN_LMP, ["lmp", *FLAGS], environment)), strict=False)


def _write_deck(folder, seed, samples):
    chance = random.Random(seed)
    while True:
        deck = mutated(chance, chance.choice(samples).encode(), WORDS, NUMBERS, JUNK, longest=300, edits=(1, 1, 2))
        # No command for the shell, and no path that leaves the folder.
        if not re.search(rb"shell|/", deck.replace(b" python/invoke", b"")):
            break
    (folder / "in.test").write_bytes(deck)
    (folder / "inner.inc").write_text(INCLUDED)


def _compare(folder, reference, strict):
    ours, said, errors = _in_child(folder, lambda: main(["run", *FLAGS]))
    if "AddressSanitizer" in errors and re.search(r"#[0-3] .*LAMMPS_NS::utils::point_to_error", errors):
        return "refused, and LAMMPS read freed memory as it worded its error"
    assert ours != "refused" or "lammps-surface: ERROR: " in errors or not errors, f"no message: {errors[-300:]}"
    assert "lammps_surface/" not in errors, f"traceback: {errors[-300:]}"
    if not reference:
        assert ours != "crashed", errors[-300:]
        return ours
    theirs, expected, their_errors = _in_child(folder, reference)
    if ours == theirs == "finished":
        assert said == expected, f"prints {said[:9]}, not {expected[:9]}"
    if ours in ("crashed", "endless") or (strict and "finished" in (ours, theirs) and not _ON_PURPOSE.search(errors)):
        assert ours == theirs, f"{ours}, but LAMMPS alone {theirs}: {errors[-200:]} {their_errors[-200:]}"
    return ours if ours == theirs else f"{ours} where LAMMPS {theirs}"


def _in_child(folder, work):
    """How it ended, the marked lines that it printed, and its messages."""
    _load_libraries()
    log, errors = folder / "log.lammps", folder / "errors"
    log.write_text("")
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        status = 1
        try:
            os.chdir(folder)
            os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
            for stream in (0, 1):
                os.dup2(os.open(os.devnull, os.O_RDWR), stream)
            signal.setitimer(signal.ITIMER_PROF, _SECONDS)
            signal.alarm(120)
            status = work() or 0
        except BaseException:
            traceback.print_exc()
        finally:
            ctypes.CDLL(None).fflush(None)
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    end = "endless" if status == -signal.SIGPROF else "crashed" if status < 0 else "refused" if status else "finished"
    said = re.findall(rb"(?m)^> .*", re.sub(rb"[\x80-\xff]", b"", log.read_bytes())) if end == "finished" else []
    return end, said, errors.read_text(errors="replace")


@cache
def _load_libraries():
    """Once for all children, but without starting MPI, which must not be forked."""
    import mpi4py

    mpi4py.rc.initialize = False
    importlib.import_module("mpi4py.MPI")
    for library in Path(importlib.import_module("lammps").__file__).parent.glob("liblammps.so*"):
        ctypes.CDLL(str(library))
