"""Builds the kernels. LAMMPS_SURFACE_CHECKS=1 turns bounds checks on."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKS = os.environ.get("LAMMPS_SURFACE_CHECKS") == "1"

# Fused multiply-adds are off so that every machine, and so every rank, rounds alike.
FLAGS = ["-std=c++14", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-w"]
FLAGS += ["-g", "-D_GLIBCXX_ASSERTIONS"] if CHECKS else ["-g0"]

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKS,
    "initializedcheck": CHECKS,
    "wraparound": False,
    "cdivision": True,
}

kernels = [
    Extension(f"lammps_surface._kernels.{source.stem}", [source.as_posix()], language="c++", extra_compile_args=FLAGS)
    for source in sorted(Path("cython").glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        kernels,
        include_path=["cython"],
        build_dir="build/checked" if CHECKS else "build/cython",
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
