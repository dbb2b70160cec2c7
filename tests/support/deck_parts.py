"""Pieces of decks, and the comparison of what they write with a serial analysis."""

import numpy as np

import lammps_surface as ls

SPACING = 3.615
RADIUS, PROBE = 1.28, 1.14
SURFACE_FIELDS = ["is_surface", "region", "facet_area"]
VOLUME_FIELDS = ["volume", "cell_area", "exposed_area", "core_volume"]
SURFACE_TOTALS = ["area", "solid_volume", "void_count", "void_volume", "surface_atoms"]
VOLUME_TOTALS = ["total_volume", "total_exposed_area"]
TOTALS = ["step", "smoothed_area", *SURFACE_TOTALS, *VOLUME_TOTALS]

EAM = """
pair_style eam
pair_coeff * * Cu_u3.eam
"""
MOVE = "fix move all nve\n"


def copper(boundary="p p p", box="block 0 5 0 5 0 5", void=0.8, warm=True):
    """Five cells of copper a side, of which two types are allowed, with a void in the middle."""
    return f"""
units metal
boundary {boundary}
lattice fcc {SPACING}
region box {box}
create_box 2 box
region solid block -0.1 4.9 -0.1 4.9 -0.1 4.9
create_atoms 1 {"box" if boundary == "p p p" else "region solid"}
region void sphere 2.5 2.5 2 {void}
{"delete_atoms region void" if void else ""}
{EAM}
{"displace_atoms all random 0.02 0.02 0.02 7" if warm else ""}
{"velocity all create 300 11 loop geom" if warm else ""}
"""


def python(code, name="act"):
    """Runs Python statements once, with `lmp` and `ls` at hand."""
    body = "".join(f"    {line}\n" for line in code.strip().splitlines())
    return f'''
python {name} input 1 SELF format p here """
import lammps_surface as ls
def {name}(lmp):
    global hook
{body}"""
python {name} invoke
'''


def attach(every=5, name="cu", file=None, radii=RADIUS, probe=PROBE, group="all"):
    computes = f"[ls.computes.Surface(smooth=3, file={file!r}), ls.computes.Volumes()]"
    settings = f"every={every}, radii={radii!r}, probe={probe!r}, group={group!r}"
    return python(f"hook = ls.attach(lmp, {name!r}, {settings}, computes={computes})")


def output(every=5, file="atoms.dump", extra=""):
    """Thermo and a dump with every field, to full precision."""
    fields = " ".join(f"c_cu_{name}" for name in SURFACE_FIELDS + VOLUME_FIELDS)
    return f"""
thermo {every}
thermo_style custom step atoms pe vol {" ".join(f"v_cu_{name}" for name in TOTALS)}
thermo_modify format float %.17g lost ignore
dump atoms all custom {every} {file} id type x y z {extra} {fields}
dump_modify atoms format float %.17g
"""


def assert_close(actual, expected, name=""):
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9, err_msg=name)


def assert_matches_serial(snapshot, thermo=None, radii=RADIUS, probe=PROBE, chosen=None):
    """The dumped fields, and the thermo line if given, are those of the dumped positions."""
    chosen = np.ones(len(snapshot["id"]), bool) if chosen is None else chosen
    frame = ls.Frame(
        snapshot.positions[chosen],
        cell=snapshot.cell,
        pbc=snapshot.pbc,
        origin=snapshot.origin,
        radii=radii[chosen] if isinstance(radii, np.ndarray) else radii,
        types=snapshot["type"][chosen].astype(int),
        ids=snapshot["id"][chosen].astype(int),
    )
    mesh, volumes = ls.surface_mesh(frame, probe), ls.atomic_volumes(frame, probe)
    for result, fields, totals in ((mesh, SURFACE_FIELDS, SURFACE_TOTALS), (volumes, VOLUME_FIELDS, VOLUME_TOTALS)):
        for name in fields:
            assert_close(snapshot[name][chosen], getattr(result, name).astype(float), f"{name} at {snapshot.step}")
            assert not snapshot[name][~chosen].any()
        for name in totals if thermo else ():
            assert_close(thermo[name], getattr(result, name), f"{name} at {snapshot.step}")
    if thermo:
        assert thermo["step"] == thermo["Step"] == snapshot.step
        assert_close(thermo["smoothed_area"], mesh.smoothed(3).area)


def assert_all_match_serial(result, steps, file="atoms.dump", **settings):
    snapshots, thermo = result.dump(file), {row["Step"]: row for row in result.thermo()}
    np.testing.assert_array_equal([snapshot.step for snapshot in snapshots], steps)
    for snapshot in snapshots:
        assert_matches_serial(snapshot, thermo[snapshot.step], **settings)
