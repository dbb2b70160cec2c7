"""Runs generated configurations in worker processes, so that a crash or a hang costs one seed and names it."""

import argparse
import faulthandler
import json
import os
import subprocess
import sys
import time
import traceback
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lammps_surface.core.thread_count import cores
from tests.stress.families import family_of, generated
from tests.stress.properties import check
from tests.stress.sanitizer import require_live_checks

# Batches of seeds take turns at these threads and vector instructions.
SETTINGS = [
    {"LAMMPS_SURFACE_THREADS": threads, "LAMMPS_SURFACE_SIMD": simd} for threads, simd in ("22", "20", "12", "21", "22")
]
BATCH = 2500


def outcome_of(seed, check=check):
    """A kernel that cannot raise only prints a failed bounds check, and NumPy only warns of a NaN. Both fail here."""
    unraisable, hook, start = [], sys.unraisablehook, time.process_time()
    sys.unraisablehook = lambda error: unraisable.append(f"{error.exc_value!r} in {error.object}")
    outcome = {"seed": seed, "refusals": [], "failure": None}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            outcome["refusals"] = check(seed)
    except Exception:
        outcome["failure"] = traceback.format_exc(-2)
    finally:
        sys.unraisablehook = hook
    if unraisable:
        outcome["failure"] = unraisable[0]
    return outcome | {"seconds": time.process_time() - start}


def work(seeds, patience, check=check):
    for seed in seeds:
        # The watchdog is a thread that needs no GIL, so it also ends a loop in a kernel.
        faulthandler.dump_traceback_later(patience, exit=True)
        print(json.dumps(outcome_of(seed, check)), flush=True)
    faulthandler.cancel_dump_traceback_later()


def run_batch(seeds, patience, worker=("-m", "tests.stress.run", "--worker")):
    """An outcome for each seed of a range within one batch. A worker that dies is replaced, from the next seed on."""
    settings = SETTINGS[seeds.start // BATCH % len(SETTINGS)]
    environment, outcomes = os.environ | settings | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}, []
    while left := seeds[len(outcomes) :]:
        command = [sys.executable, *worker, f"--first={left.start}", f"--count={len(left)}", f"--patience={patience}"]
        run = subprocess.run(command, cwd=Path(__file__).parents[2], env=environment, capture_output=True, text=True)
        outcomes += map(json.loads, run.stdout.splitlines())
        if run.returncode:
            failure = f"the worker ended with status {run.returncode}\n{run.stderr[:4000]}"
            if len(outcomes) == len(seeds):
                outcomes[-1]["failure"] = failure
            else:
                outcomes.append({"seed": seeds[len(outcomes)], "refusals": [], "failure": failure, "seconds": 0})
    return outcomes


def report(outcomes):
    rows, reasons = defaultdict(Counter), Counter()
    for outcome in outcomes:
        reasons.update(set(outcome["refusals"]))
        for name in (family_of(outcome["seed"]), "all"):
            rows[name].update(cases=1, refused=bool(outcome["refusals"]), failed=bool(outcome["failure"]))
            rows[name]["seconds"] += outcome["seconds"]
    print(f"{'family':24}{'cases':>8}{'refused':>9}{'failed':>8}{'CPU s':>8}")
    for name in sorted(rows, key=lambda name: (name == "all", name)):
        row = rows[name]
        print(f"{name:24}{row['cases']:8}{row['refused']:9}{row['failed']:8}{row['seconds']:8.0f}")
    for reason, count in reasons.most_common():
        print(f"Refused by some analysis, rightly, for {reason}: {count}")
    slowest = max(outcomes, key=lambda outcome: outcome["seconds"])
    print(f"The slowest was seed {slowest['seed']}, at {slowest['seconds']:.1f} s.")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="show and run this one alone, with the settings that it had")
    parser.add_argument("--patience", type=float, default=120, help="seconds after which a case has hung")
    parser.add_argument("--unsanitized", action="store_true", help="accept the ordinary kernels, which are faster")
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    first, count = (options.first, options.count) if options.seed is None else (options.seed, 1)
    if options.worker:
        return work(range(first, first + count), options.patience)
    if not options.unsanitized:
        require_live_checks()
        print("The sanitizer and the bounds checks each caught a deliberate overrun in a kernel.", flush=True)
    if options.seed is not None:
        print(generated(options.seed))

    starts = range(first - first % BATCH, first + count, BATCH)
    batches = [range(max(start, first), min(start + BATCH, first + count)) for start in starts]
    outcomes = []
    with ThreadPoolExecutor(cores()) as pool:
        for batch in pool.map(lambda seeds: run_batch(seeds, options.patience), batches):
            outcomes += batch
            for outcome in filter(lambda outcome: outcome["failure"], batch):
                print(f"Seed {outcome['seed']} ({family_of(outcome['seed'])}) failed:\n{outcome['failure']}")
            print(f"{len(outcomes)} of {count}", file=sys.stderr, flush=True)
    report(outcomes)
    return int(any(outcome["failure"] for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
