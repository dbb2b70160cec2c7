"""Options that select the tests which need more than `make test` installs."""

OPTIONAL = {
    "system_lammps": "runs the `lmp` on PATH; DIR holds a `pip install --target` of this package",
    "viewers": "reads files back with VTK, PyVista and OVITO",
    "full_size": "runs a deck at its default size, for about a minute",
    "installs": "installs what `make dist` has built in new environments",
    "long_runs": "takes minutes",
}


def pytest_addoption(parser):
    for name, meaning in OPTIONAL.items():
        kind = {"metavar": "DIR"} if name == "system_lammps" else {"action": "store_true"}
        parser.addoption(f"--{name.replace('_', '-')}", help=f"also select each test that {meaning}", **kind)


def pytest_configure(config):
    for name, meaning in OPTIONAL.items():
        config.addinivalue_line("markers", f"{name}: {meaning}")


def pytest_collection_modifyitems(config, items):
    unwanted = [name for name in OPTIONAL if not config.getoption(name)]
    left_out = {item for item in items if any(item.get_closest_marker(name) for name in unwanted)}
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]
