"""Compares every data file of Debian's lammps-examples with what LAMMPS reads: `make test-examples`."""

import gzip
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

from mpi4py import MPI  # noqa: F401  The wheel's LAMMPS finds its MPI library only after this.

# isort: split
import lammps
import numpy as np

import lammps_surface as ls

EXAMPLES = Path("/usr/share/lammps/examples")
ATOMS = re.compile(r"(?m)^\s*Atoms[ \t]*(?:#[ \t]*(\w*).*)?\s*\n")
HEADER = re.compile(r"(?m)^.*\d\s+(?:atoms|\w+ types|[xyz]lo [xyz]hi|xy xz yz)\b.*\n")
# Styles that LAMMPS has since renamed, or whose further columns need more set-up than the positions do.
STAND_INS = {"meso": "sph", "hybrid bond ellipsoid oxdna": "hybrid bond ellipsoid"}
COMMON = ["atomic", "charge", "full", "molecular", "sphere"]


def text_of(path):
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode("latin-1").replace("\r", "")


def settings_for(path, comment):
    """The atom styles to try and the dimension, from the decks that read the file or else those beside it."""
    folders = (path.parent, path.parent.parent)
    texts = [text_of(other) for folder in folders for other in folder.iterdir() if is_small_file(other)]
    decks = [text for text in texts if re.search(r"(?m)^\s*(read_data|atom_style)\s", text)]
    own = [
        deck for deck in decks if re.search(rf"(?m)^\s*read_data\s+\S*{re.escape(path.name.removesuffix('.gz'))}", deck)
    ]
    styles = [(re.findall(r"(?m)^\s*atom_style\s+([^#\n]*)", deck) or ["atomic"])[0] for deck in own or decks]
    styles = [" ".join(style.split()) for style in styles]
    flat = bool(own) and all(re.search(r"(?m)^\s*dimension\s+2", deck) for deck in own)
    named = [comment] if comment and comment != "hybrid" else []
    return list(dict.fromkeys([*styles, *named] if own else [*named, *styles, *COMMON])), flat


def is_small_file(path):
    return path.is_file() and path.stat().st_size < 50_000 and path.suffix != ".gz" and not path.name.startswith("log")


def molecule_commands(path, style):
    """The template that an atom style names, as a deck beside the file defines it."""
    name = re.search(r"template (\w+)", style)
    decks = "".join(map(text_of, path.parent.glob("in.*")))
    command = re.search(rf"(?m)^molecule\s+{name[1]}.*", decks)[0] if name else ""
    return re.sub(r"\S+\.mol\b", lambda file: str(path.parent / file[0]), command)


def read_by_lammps(lmp, text, style, molecules):
    """IDs, types and positions. LAMMPS gets the box and the Atoms section, as the others need a force field."""
    start = ATOMS.search(text)
    header = "".join(HEADER.findall(text[text.index("\n") : start.start()] + "\n"))
    count = int(re.search(r"(\d+)\s+atoms", header)[1])
    atoms = [line for line in text[start.end() :].split("\n") if re.match(r"\s*\d", line)][:count]
    if "oxdna" in style or style.startswith(("ellipsoid", "tri", "body")):
        # Shapes are in sections of their own, so their flags are cleared.
        flag = 6 if "oxdna" in style else 3 if style == "tri" else 2
        atoms = [" ".join([*words[:flag], "0", *words[flag + 1 :]]) for words in map(str.split, atoms)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data").write_text(f"title\n\n{header}\nAtoms\n\n" + "\n".join(atoms) + "\n")
        lmp.commands_string(
            f"clear\nboundary p p p\n{molecules}\natom_style {STAND_INS.get(style, style)}\nread_data {folder}/data"
        )
    return [np.array(lmp.numpy.extract_atom(name)[:count]) for name in ("id", "type", "x")]


def difference(frame, ids, types, positions):
    ours, theirs = np.argsort(frame.ids), np.argsort(ids)
    if not np.array_equal(frame.ids[ours], ids[theirs]) or not np.array_equal(frame.types[ours], types[theirs]):
        return "other IDs or types"
    gaps = (frame.positions[ours] - positions[theirs]) @ np.linalg.inv(frame.cell)
    # An atom on a face of the box may be put on either side.
    within = (positions[theirs] - frame.origin) @ np.linalg.inv(frame.cell)
    gaps -= np.where(np.abs(within - np.rint(within)) < 1e-8, np.rint(gaps), 0)
    return "other positions" if np.abs(gaps).max(initial=0) > 1e-12 else None


def is_ambiguity(error):
    return "ambiguous" in str(error) and "--atom-style" in str(error)


def verdict(lmp, path, text):
    styles, flat = settings_for(path, ATOMS.search(text)[1])
    if flat or not re.search(r"zlo|avec", text):
        return "two-dimensional", ""
    for style in styles:
        try:
            truth = read_by_lammps(lmp, text, style, molecule_commands(path, style))
            break
        except Exception:
            continue
    else:
        try:
            ls.read(path)
        except ls.InputError as error:
            return ("refused as ambiguous, and not read by this LAMMPS" if is_ambiguity(error) else "FAILED"), styles[0]
        return "FAILED", "read, though LAMMPS refuses it"
    outcome, detail = "read alike", ""
    try:
        try:
            frame = ls.read(path)
        except ls.InputError as error:
            if not is_ambiguity(error):
                raise
            outcome, detail = "refused as ambiguous, and read alike with the flag", str(error).partition("could be")[2]
            frame = ls.read(path, atom_style=style)
    except ls.InputError as error:
        return "FAILED", str(error)
    wrong = difference(frame, *truth)
    return ("FAILED", f"{wrong} than with {style}") if wrong else (outcome, detail)


def data_files():
    if not EXAMPLES.is_dir():
        sys.exit(f"{EXAMPLES} is missing: apt-get install lammps-examples")
    for path in sorted(path for path in EXAMPLES.rglob("*") if path.is_file()):
        text = text_of(path)
        if "Atoms" in text and re.search(r"(?m)^\s*\d+\s+atom types", text[:5000]) and ATOMS.search(text):
            yield path, text


def main():
    lmp = lammps.lammps(cmdargs=["-screen", "none", "-log", "none", "-nocite"])
    counts = Counter()
    for path, text in data_files():
        outcome, detail = verdict(lmp, path, text)
        counts[outcome] += 1
        if detail:
            print(f"{path.relative_to(EXAMPLES)}: {outcome}: {detail}", flush=True)
    print(*(f"{count:4} {outcome}" for outcome, count in counts.most_common()), sep="\n")
    return int(counts["FAILED"] > 0 or counts["read alike"] == 0)


if __name__ == "__main__":
    sys.exit(main())
