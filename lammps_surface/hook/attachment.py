"""Attaches analyses to a LAMMPS instance and decides when they run."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.radii import default_probe
from .compute import Compute, Sample
from .computes import Surface
from .fields import Fields
from .frames import FrameSource, check_radii_name
from .simulation import Simulation, flush_output
from .stopping import Stopper

_REMOVAL = {"variable": "variable {} delete", "compute": "uncompute {}", "fix": "unfix {}"}


def attach(
    lmp: Any,
    name: str,
    *,
    every: int = 100,
    radii: float | Mapping[int, float] | str | None = None,
    probe: float | None = None,
    group: str = "all",
    computes: Iterable[Compute] | None = None,
) -> Hook:
    """Analyse a group's atoms every so many steps, and show the results as `c_NAME_field` and `v_NAME_field`.

    `lmp` is a `lammps.lammps` object or the pointer that LAMMPS passes. `radii` is a number, a `{type: radius}`
    mapping, or per atom `"radius"`, `"d_NAME"` or `"v_NAME"`. `computes` defaults to `[Surface()]`. Attaching again
    under the same name replaces the earlier hook. Collective.
    """
    simulation = Simulation(lmp)
    stopper = Stopper(simulation)
    stopper.catch_embedded_errors()
    simulation.require_3d_box()
    if simulation.running:
        raise InputError("attach cannot be called during a run: call it before the run command")
    _check_settings(name, every, radii, probe)
    if not isinstance(group, str):
        raise InputError(f"group must be the ID of a LAMMPS group, not {group!r}")
    simulation.group_rows(group)
    chosen = _checked_computes([Surface()] if computes is None else computes)
    if ("hook", name) in simulation.state:
        simulation.state["hook", name].detach()
    return Hook(FrameSource(simulation, radii, group, name), stopper, int(every), probe, chosen)


class Hook:
    """Analyses attached to a LAMMPS instance, as `attach` returns them."""

    def __init__(
        self, source: FrameSource, stopper: Stopper, every: int, probe: float | None, computes: list[Compute]
    ) -> None:
        self._simulation = simulation = source.simulation
        self._source = source
        self._state = simulation.state
        self._name = name = source.label
        self._every = every
        self._probe = probe
        self._computes = computes
        self._previous_step: int | None = None
        self._just_invoked = False
        self._atom_count = 0
        self._largest_id = 0

        per_atom = {field: kind for compute in computes for field, kind in compute._per_atom.items()}
        totals = ["step", *(field for compute in computes for field in compute._totals)]
        self._fields = Fields(simulation, name, per_atom, totals)
        self._ids = [*self._fields.ids(), ("fix", f"{name}_invoke"), ("fix", self._fields.carrier)]
        for category, identifier in self._ids:
            # Variables outlive `clear`, so those of an earlier hook may be left over.
            if category != "variable" and simulation.lmp.has_id(category, identifier):
                raise InputError(f"the {category} ID {identifier} is taken: attach under a name other than {name!r}")

        simulation.state["hook", name] = self
        if simulation.lmp.has_style("fix", "python/invoke"):
            self._add_python_invoke(stopper)
        simulation.call_after_forces(self._fields.carrier, 1, stopper.guard(self._after_forces, name))
        self._fields.create()

    def update(self) -> dict[str, float]:
        """Analyse the atoms as they are now, and return the global fields. Collective."""
        lmp = self._simulation.lmp
        if not (self._attached and lmp.lmp and lmp.has_id("fix", self._fields.carrier)):
            raise InputError(f"the hook {self._name!r} was detached, replaced or cleared: attach it again")
        return self._analyse(scheduled=True)

    def detach(self) -> None:
        """Remove every fix, compute and variable that `attach` added. Collective."""
        if not self._attached:
            return
        lmp = self._simulation.lmp
        if lmp.lmp:
            if self._simulation.running:
                raise InputError("detach cannot be called during a run: call it after the run command")
            for category, identifier in self._ids:
                if lmp.has_id(category, identifier):
                    lmp.command(_REMOVAL[category].format(identifier))
        del self._state["hook", self._name]

    @property
    def _attached(self) -> bool:
        return self._state.get(("hook", self._name)) is self

    def _add_python_invoke(self, stopper: Stopper) -> None:
        # The fix looks its function up in __main__, once.
        main, function = sys.modules["__main__"], f"lammps_surface_{self._name}"
        setattr(main, function, stopper.guard(self._invoked, self._name))
        self._simulation.lmp.command(f"fix {self._name}_invoke all python/invoke {self._every} post_force {function}")
        delattr(main, function)

    def _invoked(self, _lmp: object, _virial_flag: int) -> None:
        self._analyse(scheduled=True)
        self._just_invoked = True

    def _after_forces(self, step: int) -> None:
        """Called at every force evaluation, after `_invoked` if that is called at all."""
        simulation = self._simulation
        previous, self._previous_step = self._previous_step, step
        if self._just_invoked:
            self._just_invoked = False
            return
        scheduled = step % self._every == 0
        jumped = previous is None or step not in (previous, previous + 1)
        starting = jumped or simulation.setting_up
        if starting and simulation.lmp.extract_global("respa_levels") and not simulation.minimizing:
            raise InputError("run_style respa never calls Python during a run: use run_style verlet")
        # Any evaluation may turn out to be the minimiser's last, whose result goes to thermo and the dumps.
        if scheduled or starting or simulation.minimizing:
            self._analyse(scheduled)
        elif simulation.atom_count != self._atom_count:
            # LAMMPS leaves a new atom the values of the atom that last had its place in memory.
            self._atom_count = simulation.atom_count
            self._fields.zero(np.flatnonzero(simulation.per_atom("id") > self._largest_id))

    def _analyse(self, scheduled: bool) -> dict[str, float]:
        simulation = self._simulation
        flush_output()
        frame, rows = self._source.take(borrow=True)
        if self._probe is None and frame.atom_count:
            self._probe = default_probe(frame)
            simulation.say(f"{self._name}: probe={self._probe!r} (from the smallest radius)")
        sample = Sample(frame, self._probe, simulation.step, scheduled)
        totals: dict[str, float] = {"step": sample.step}
        for compute in self._computes:
            values = compute._measure(sample)
            self._fields.store(values, rows)
            totals.update({field: values[field] for field in compute._totals})
            del values  # frees the arrays before the next compute allocates its own
        self._fields.store({"step": sample.step}, rows)
        self._atom_count = simulation.atom_count
        self._largest_id = simulation.ranks.max(int(simulation.per_atom("id").max(initial=0)))
        return totals


def _check_settings(name: object, every: object, radii: object, probe: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\w+", name, re.ASCII):
        raise InputError(f"name must consist of letters, digits and underscores, not {name!r}")
    if not isinstance(every, Integral) or isinstance(every, bool) or not 0 < int(every) < 2**31:
        raise InputError(f"every must be a whole number of steps, 1 or more, not {every!r}")
    if probe is not None and not (isinstance(probe, Real) and 0 < float(probe) < math.inf):
        raise InputError(f"probe must be a positive radius, not {probe!r}")
    if isinstance(radii, str):
        check_radii_name(radii)
    elif not (radii is None or isinstance(radii, Real | Mapping)):
        raise InputError(
            "radii must be a number, a {type: radius} mapping, 'radius', 'd_NAME' or 'v_NAME': "
            "an array cannot follow atoms as LAMMPS reorders them"
        )


def _checked_computes(computes: object) -> list[Compute]:
    chosen = list(computes) if isinstance(computes, Iterable) else []
    if not chosen or not all(isinstance(compute, Compute) for compute in chosen):
        raise InputError(f"computes must be a list such as [ls.computes.Surface()], not {computes!r}")
    fields = [field for compute in chosen for field in (*compute._per_atom, *compute._totals)]
    for field in fields:
        if fields.count(field) > 1:
            raise InputError(f"two computes give the field {field}: attach the second under another name")
    return chosen
