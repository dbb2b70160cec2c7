"""`lammps-surface plugin`."""

from __future__ import annotations

import argparse

from ..core.errors import InputError
from ..hook.installation import start_lammps
from ..hook.plugin.interface import load_plugin
from ..hook.simulation import Simulation
from ..hook.stopping import Stopper


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--headers", metavar="DIR", help="LAMMPS's source folder, or the folder of its headers")


def main(options: argparse.Namespace) -> int:
    """Compile the plugin unless the cache has it, check that it loads, and print its path."""
    simulation = Simulation(start_lammps(["-screen", "none", "-log", "none", "-nocite"]))
    plugin = load_plugin(simulation, Stopper(simulation), options.headers)
    simulation.lmp.close()
    if isinstance(plugin, str):
        raise InputError(f"there is no plugin, since {plugin}")
    if simulation.ranks.rank == 0:
        print(plugin.path)
    return 0
