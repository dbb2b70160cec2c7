"""What the decks of these tests load into LAMMPS's Python, to watch it from inside."""

import abc
import gc
import json
import os
import re
import shutil
import sys
from pathlib import Path

# What can change a file. A kill between two of these calls leaves what the first one left.
_FILE_CALLS = {"open", "write", "truncate", "replace", "link", "unlink"}
_WRITING_CODE = re.compile(r"lammps_surface/io/|atom_classes|pathlib")


def _from_proc(name, field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self", name).read_text())[1])


def file_traffic():
    """The bytes that this process has read and written."""
    return _from_proc("io", "rchar") + _from_proc("io", "wchar")


def note_memory(rank):
    # Python remembers the attributes and the types that it was asked about, which is no leak.
    sys._clear_type_cache()
    for kind in gc.get_objects():
        if type.__instancecheck__(abc.ABCMeta, kind):
            abc.ABCMeta._abc_caches_clear(kind)
    gc.collect()
    sizes = {"resident": 1024 * _from_proc("status", "VmRSS"), "objects": len(gc.get_objects())}
    sizes |= {"blocks": sys.getallocatedblocks(), "files": len(os.listdir("/proc/self/fd"))}
    sizes["traffic"] = file_traffic()
    with open(f"memory.{rank}.jsonl", "a") as file:
        print(json.dumps(sizes), file=file)


def contents(folder):
    paths = (os.path.join(place, name) for place, _, names in os.walk(folder) for name in names)
    return {path[len(str(folder)) + 1 :]: Path(path).read_bytes() for path in paths}


def keep_every_state(folder, copies):
    """From now on, copy the folder to `copies/0`, `copies/1` and so on whenever a call has changed it."""
    last, count = {}, 0

    def watch(frame, event, function):
        nonlocal last, count
        if event == "c_return" and function.__name__ in _FILE_CALLS and _WRITING_CODE.search(frame.f_code.co_filename):
            now = {name: data for name, data in contents(folder).items() if "/." not in f"/{name}"}
            if now != last:
                shutil.copytree(folder, Path(copies, str(count)))
                last, count = now, count + 1

    sys.setprofile(watch)
