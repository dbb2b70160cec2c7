"""Attaches analyses to a LAMMPS instance and decides when they run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..computes.compute import Compute
from ..computes.defaults import Defaults
from ..computes.driver import Formula
from ..computes.run_log import RunLog
from ..computes.runner import Runner
from ..core.checks import require_agreement
from ..core.errors import InputError
from .compute import adapted
from .deck_driver import DeckDriver
from .fields import Fields
from .formulas import reads_fix, reads_lammps, require_references
from .frames import FrameSource
from .simulation import Simulation, flush_output
from .species import checked_radii
from .stopping import Stopper

_REMOVAL = {"variable": "variable {} delete", "compute": "uncompute {}", "fix": "unfix {}"}


def attach(
    lmp: Any,
    name: str,
    *,
    every: int = 100,
    radii: float | Mapping[Any, float | str] | str | None = None,
    probe: float | None = None,
    group: str = "all",
    select: str | None = None,
    computes: Iterable[Compute] | None = None,
    neighbors: str | None = None,
) -> Hook:
    """Analyze a group's atoms every so many steps, and show the results as `c_NAME_field` and `v_NAME_field`.

    `lmp` is a `lammps.lammps` object or the pointer that LAMMPS passes. `radii` is a number, a `{type: radius}`
    mapping, element symbols, `"vdw"`, `"covalent"` or `"metallic"`, or per atom `"radius"`, `"d_NAME"` or `"v_NAME"`.
    `select` is an atom-style formula such as `"c_pe > -3.2"`, which narrows the group. The atoms of the group
    `neighbors` are present, but not reported. `computes` defaults to `[Surface()]`. Attaching again under the same
    name replaces the earlier hook. Collective.
    """
    simulation = Simulation(lmp)
    stopper = Stopper(simulation)
    stopper.catch_embedded_errors()
    simulation.require_3d_box()
    if simulation.running:
        raise InputError("attach cannot be called during a run: call it before the run command")
    require_agreement(simulation.ranks, name=name, every=every, radii=radii, probe=probe)
    require_agreement(simulation.ranks, group=group, select=select, neighbors=neighbors)
    given_radii, radii = radii, checked_radii(simulation, radii)
    _check_settings(name, every, radii)
    simulation.group_rows(group)
    simulation.group_rows("all" if neighbors is None else neighbors, "neighbors")
    driver = DeckDriver(simulation, name, has_neighbors=neighbors is not None)
    selector = None if select is None else driver.define(Formula(select, "select"))
    source = FrameSource(simulation, group, name, selector, neighbors, RunLog(f"{name}: ", simulation.say))
    runner = Runner(adapted(computes, source, driver), driver, Defaults(source.say, radii=radii, probe=probe))
    require_agreement(simulation.ranks, computes=[*runner.per_atom, *runner.totals])
    own = {identifier for _, identifier, _ in driver.definitions}
    for variable, formula in driver.formulas.items():
        if variable not in own:
            require_references(simulation, formula, name, [*runner.per_atom, *runner.totals])
    if radii is not given_radii:
        simulation.say(f"{name}: radii={radii!r} (metallic radii of {given_radii!r})")
    if ("hook", name) in simulation.state:
        simulation.state["hook", name].detach()
    return Hook(source, stopper, int(every), runner, driver)


class Hook:
    """Analyses attached to a LAMMPS instance, as `attach` returns them."""

    def __init__(self, source: FrameSource, stopper: Stopper, every: int, runner: Runner, driver: DeckDriver) -> None:
        self._simulation = simulation = source.simulation
        self._source = source
        self._state = simulation.state
        self._name = name = source.label
        self._every = every
        self._runner, self._driver, formulas = runner, driver, driver.formulas
        self._previous_step: int | None = None
        self._just_invoked = False
        self._atom_count = 0
        self._largest_id = 0
        # Velocities are half a step behind until the end of a step, and some fixes have no values before it.
        self._reads_lammps = any(map(reads_lammps, formulas.values()))
        # A fix such as ave/atom has values only on its own steps.
        self._keeps_to_schedule = any(map(reads_fix, formulas.values()))
        self._awaiting_end_of_step = False
        self._updating = False
        self._totals: dict[str, float] = {}

        self._fields = Fields(simulation, name, runner.per_atom, ["step", *runner.totals])
        definitions = list(driver.definitions)
        definitions += [("variable", variable, f'atom "{formula}"') for variable, formula in formulas.items()]
        self._ids = [entry[:2] for entry in reversed(definitions)]
        self._ids += [*self._fields.ids(), ("fix", f"{name}_invoke"), ("fix", self._fields.carrier)]
        for category, identifier in self._ids:
            # Variables outlive `clear`, so those of an earlier hook may be left over.
            if category != "variable" and simulation.lmp.has_id(category, identifier):
                raise InputError(f"the {category} ID {identifier} is taken: attach under a name other than {name!r}")

        simulation.state["hook", name] = self
        if self._reads_lammps:
            simulation.call_at_end_of_step(f"{name}_invoke", every, stopper.guard(self._at_end_of_step, name))
        elif simulation.lmp.has_style("fix", "python/invoke"):
            simulation.invoke_python(f"{name}_invoke", every, "post_force", stopper.guard(self._invoked, name))
        simulation.call_after_forces(self._fields.carrier, 1, stopper.guard(self._after_forces, name))
        self._fields.create()
        for definition in definitions:
            simulation.command(" ".join(definition))

    def update(self) -> dict[str, float]:
        """Analyze the atoms as they are now, and return the global fields. Collective.

        A hook that reads computes, fixes or variables makes them current with a `run 0`.
        """
        lmp = self._simulation.lmp
        if not (self._attached and lmp.lmp and lmp.has_id("fix", self._fields.carrier)):
            raise InputError(f"the hook {self._name!r} was detached, replaced or cleared: attach it again")
        if not self._reads_lammps:
            return self._analyze(scheduled=True, after_forces=False)
        if self._simulation.running:
            raise InputError("during a run, per-atom computes are ready only on multiples of every: leave out update()")
        self._updating = True
        try:
            self._simulation.command("run 0 post no")
        finally:
            self._updating = False
        return self._totals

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

    def _at_end_of_step(self) -> None:
        if self._awaiting_end_of_step:
            self._awaiting_end_of_step = False
            self._analyze(scheduled=True, after_forces=False)

    def _invoked(self, _lmp: object, _virial_flag: int) -> None:
        self._analyze(scheduled=True, setting_up=self._simulation.setting_up)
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
        if self._awaiting_end_of_step and step != previous:
            raise InputError(
                f"fix {self._name}_invoke did not act on step {previous}: remove no fix of a hook, but detach it"
            )
        # Any evaluation may turn out to be the minimizer's last, whose result goes to thermo and the dumps.
        output_follows = starting or simulation.minimizing
        if self._reads_lammps and (scheduled or output_follows):
            interval = 1 if simulation.minimizing else self._every
            simulation.request_tallies((step // interval + 1) * interval)
        if output_follows and (scheduled or self._updating or not self._keeps_to_schedule):
            self._analyze(scheduled or self._updating, setting_up=starting and not self._updating)
        elif scheduled and self._reads_lammps:
            self._awaiting_end_of_step = True
        elif scheduled:
            self._analyze(scheduled)
        elif simulation.atom_count != self._atom_count:
            # LAMMPS leaves a new atom the values of the atom that last had its place in memory.
            self._atom_count = simulation.atom_count
            self._fields.zero(np.flatnonzero(simulation.per_atom("id") > self._largest_id))

    def _analyze(self, scheduled: bool, setting_up: bool = False, after_forces: bool = True) -> dict[str, float]:
        simulation = self._simulation
        flush_output()
        runner, self._driver.after_forces = self._runner, after_forces
        frame, rows, mask = self._source.take(runner.defaults.held.get("radii"), borrow=True)
        sample = runner.sample(frame, simulation.step, rows, mask, scheduled=scheduled, setting_up=setting_up)
        totals: dict[str, float] = {"step": sample.step, **dict.fromkeys(runner.totals, 0.0)}
        for values in runner.measure(sample, runner.computes):
            self._fields.store(values, rows)
            totals.update({field: values[field] for field in totals.keys() & values.keys()})
            del values  # frees the arrays before the next compute allocates its own
        self._fields.store({"step": sample.step}, rows)
        self._atom_count = simulation.atom_count
        self._largest_id = simulation.ranks.max(int(simulation.per_atom("id").max(initial=0)))
        self._totals = totals
        return totals


def _check_settings(name: object, every: object, radii: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"\w+", name, re.ASCII):
        raise InputError(f"name must consist of letters, digits and underscores, not {name!r}")
    if not isinstance(every, Integral) or isinstance(every, bool) or not 0 < int(every) < 2**31:
        raise InputError(f"every must be a whole number of steps, 1 or more, not {every!r}")
    if not (radii is None or isinstance(radii, Real | Mapping | str)):
        raise InputError(
            "radii must be a number, a {type: radius} mapping, 'radius', 'd_NAME' or 'v_NAME': "
            "an array cannot follow atoms as LAMMPS reorders them"
        )
