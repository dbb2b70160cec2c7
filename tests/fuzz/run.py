"""Fuzzes the file readers and the deck launcher: `python -m tests.fuzz.run [--scale X] [--seed N] [NAME ...]`.

Each kind of failure is shown once, and its file is kept. After a crash, the file is in the folder named at the start.
"""

import argparse
import faulthandler
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import partial
from pathlib import Path

from tests.fuzz import decks, readers
from tests.fuzz.limits import Hang

CASES_PER_SHARE = 250
DECK_JOBS = {
    "deck text": (decks.parsed, 10_000),
    "deck flow": (decks.beside_the_library, 250),
    "deck python": (decks.beside_lmp, 100),
}


def fuzz(name, case, file, seeds, kept):
    """Counts the outcomes."""
    outcomes, seen = Counter(), set()
    for seed in seeds:
        # For a hang in compiled code, which no Python handler can end.
        signal.alarm(300)
        try:
            outcomes[case(seed)] += 1
        except (Exception, Hang) as error:
            outcomes["FAILED"] += 1
            place = traceback.extract_tb(error.__traceback__)[-2 if isinstance(error, Hang) else -1]
            if (kind := (type(error), place.filename, place.lineno, str(error)[:12])) not in seen:
                seen.add(kind)
                copy = shutil.copy(file, kept / f"{seed}.{file.name}")
                print(
                    f"  {name}, {copy}: {type(error).__name__} at {place.filename}:{place.lineno}: {str(error)[:600]}"
                )
    signal.alarm(0)
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these targets")
    parser.add_argument("--scale", type=float, default=1.0, help="of the number of cases")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    options = parser.parse_args()
    faulthandler.enable()
    faulthandler.register(signal.SIGALRM, chain=True)
    kept = Path(tempfile.mkdtemp(prefix="fuzz."))
    (folder := kept / "work").mkdir()
    print(f"Working in {folder}", flush=True)
    jobs = {
        name: (partial(readers.case, target, folder), folder / target.file, CASES_PER_SHARE * target.share)
        for name, target in readers.targets(folder).items()
    }
    for name, (case, count) in DECK_JOBS.items():
        jobs[name] = partial(case, folder), folder / "in.test", count
    if unknown := set(options.names) - jobs.keys():
        parser.error(f"{unknown} is not among {list(jobs)}")
    total = Counter()
    for name in options.names or jobs:
        (case, file, count), started = jobs[name], time.time()
        outcomes = fuzz(name, case, file, range(options.seed, options.seed + round(count * options.scale)), kept)
        print(f"{name}: {dict(sorted(outcomes.items()))} in {time.time() - started:.0f} s", flush=True)
        total += outcomes
    print(f"{total.total()} cases, {total['FAILED']} failed")
    if not total["FAILED"]:
        shutil.rmtree(kept)
    return int(total["FAILED"] > 0)


if __name__ == "__main__":
    sys.exit(main())
