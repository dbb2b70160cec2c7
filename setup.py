"""Builds the kernels. LAMMPS_SURFACE_CHECKS=1 turns bounds checks on, and =address adds the address sanitizer."""

import os
import subprocess
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZED = os.environ.get("LAMMPS_SURFACE_CHECKS") == "address"
CHECKS = SANITIZED or os.environ.get("LAMMPS_SURFACE_CHECKS") == "1"

# Fused multiply-adds are off so that every machine, and so every rank, rounds alike.
FLAGS = ["-std=c++14", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-w"]
FLAGS += ["-g1" if SANITIZED else "-g", "-D_GLIBCXX_ASSERTIONS"] if CHECKS else ["-g0"]
LINK_FLAGS = ["-fsanitize=address"] if SANITIZED else []
# With a check at every access, higher optimization takes much longer to compile.
FLAGS += [*LINK_FLAGS, "-O1", "-fno-omit-frame-pointer"] if SANITIZED else []
# The address sanitizer cannot see an index that runs from one array of a struct into the next.
FLAGS += ["-fsanitize=bounds", "-fsanitize-undefined-trap-on-error"] if SANITIZED else []

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKS,
    "initializedcheck": CHECKS,
    "wraparound": False,
    "cdivision": True,
    "show_performance_hints": not CHECKS,
}

BUILD = Path("build/checked" if CHECKS else "build/cython")
# Cython's memoryview code is most of a small kernel, so it is compiled once, into a module that all of them import.
SHARED = "lammps_surface._kernels._cyutility"

shared_source = BUILD / "_cyutility.c"
BUILD.mkdir(parents=True, exist_ok=True)
subprocess.run([sys.executable, "-m", "cython", f"--generate-shared={shared_source}"], check=True)

kernels = cythonize(
    [
        Extension(
            f"lammps_surface._kernels.{source.stem}",
            [source.as_posix()],
            language="c++",
            extra_compile_args=FLAGS,
            extra_link_args=LINK_FLAGS,
        )
        for source in sorted(Path("cython").glob("*/*.pyx"))
    ],
    include_path=["cython"],
    build_dir=str(BUILD),
    compiler_directives=DIRECTIVES,
    shared_utility_qualified_name=SHARED,
)

setup(
    ext_modules=[*kernels, Extension(SHARED, [shared_source.as_posix()], extra_compile_args=["-O2", "-g0"])],
    options={"build_ext": {"parallel": os.cpu_count()}},
)
