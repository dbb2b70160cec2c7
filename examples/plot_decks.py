"""Draws the pictures in the docs from the files that the decks write. Needs pandas and Matplotlib.

    python plot_decks.py RUNS PICTURES

RUNS holds a folder for each run, as `make test-decks` leaves them. Runs that are missing are skipped.
"""

import io
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from PIL import Image
from scipy.spatial import cKDTree

import lammps_surface as ls

BAR_PER_GPA = 1e4


def snapshots(path):
    """The step, box bounds and atoms of each snapshot in a dump with an orthogonal box."""
    for text in path.read_text().split("ITEM: TIMESTEP\n")[1:]:
        head, atoms = text.split("ITEM: ATOMS ")
        lines = head.splitlines()
        yield int(lines[0]), np.loadtxt(lines[4:7]), pd.read_csv(io.StringIO(atoms), sep=r"\s+")


def two_voids(folder, figure):
    voids, merged = pd.read_csv(folder / "voids.csv"), pd.read_csv(folder / "voids.events.csv").step[0]
    frames = list(snapshots(folder / "two_voids.dump"))
    after = next(k for k, (step, _, _) in enumerate(frames) if step >= merged)
    grid = figure.add_gridspec(2, 6)
    for column, (step, bounds, atoms) in enumerate([frames[0], frames[after - 1], frames[after]]):
        frame = ls.Frame(atoms[["x", "y", "z"]], np.diff(bounds)[:, 0], radii=1.28, ids=atoms.id, origin=bounds[:, 0])
        mesh = ls.surface_mesh(frame, 1.14).smoothed(5)
        triangles = mesh.triangles[np.isin(mesh.triangle_regions, [v.number for v in mesh.voids if v.volume > 1000])]
        numbers = atoms.set_index("id").c_cu_void[mesh.vertex_ids[triangles].ravel()].to_numpy().reshape(-1, 3)
        colors = [f"C{max(number - 1, 0)}" for number in numbers.max(axis=1)]
        axes = figure.add_subplot(grid[0, 2 * column : 2 * column + 2], projection="3d")
        corners = mesh.vertices[triangles[:, ::-1]] - bounds.mean(axis=1)
        axes.add_collection3d(
            Poly3DCollection(corners, facecolors=colors, shade=True, antialiased=False, clip_on=False)
        )
        axes.set(xlim=(-36, 36), ylim=(-22, 22), zlim=(-22, 22), title=f"Step {step}")
        axes.set_box_aspect((36, 22, 22), zoom=1.5)
        axes.view_init(15, -100)
        axes.set_axis_off()
    for place, (name, label) in enumerate({"volume": "Volume (Å³)", "q2": "Elongation, $Q_2$"}.items()):
        axes = figure.add_subplot(grid[1, 3 * place : 3 * place + 3], xlabel="Step", ylabel=label)
        for number, rows in voids.groupby("void"):
            axes.plot(rows.step, rows[name], label=f"void {number}")
        axes.axvline(merged, color="grey", linestyle=":", label="coalescence")
    axes.legend()


def plate(folder, figure):
    heights, steps = pd.read_csv(folder / "heights.csv"), pd.read_csv(folder / "steps.csv")
    left, right = figure.subplots(1, 2)
    grid = heights.pivot(index="y", columns="x", values="height") - heights.height.mean()
    figure.colorbar(left.pcolormesh(grid.columns, grid.index, grid), label="Height about the mean (Å)", shrink=0.7)
    left.set(aspect=1, xlabel="x (Å)", ylabel="y (Å)")
    for step in steps.step.unique()[::-3][:3]:
        rows = steps[steps.step == step]
        right.plot(rows.step_height, rows["count"], marker=".", label=f"step {step}")
    right.set(xlabel="Step height (Å)", ylabel="Crossings by grid lines")
    right.legend()


def stress_map(axes, atoms, limit):
    """A slice along the wire. Thermal noise is averaged over each atom's 50 nearest, weighed by volume."""
    near = cKDTree(atoms[["x", "y", "z"]]).query(atoms[["x", "y", "z"]], 50)[1]
    volumes = atoms.d_cu_volume.to_numpy()[near]
    stress = np.average(atoms.d_cu_stress_yy.to_numpy()[near], axis=1, weights=volumes) / BAR_PER_GPA
    shown = atoms.z.abs() < 1.9
    dots = axes.scatter(atoms.y[shown], atoms.x[shown], 22, stress[shown], cmap="RdBu_r", vmin=-limit, vmax=limit, lw=0)
    axes.set(aspect=1, xlabel="y (Å)", ylabel="x (Å)")
    axes.figure.colorbar(dots, label="stress_yy (GPa)")


def nanowire_tension(folder, figure):
    axes = figure.subplot_mosaic([["curve", "volumes"], ["map", "map"]])
    curve = pd.read_csv(folder / "nanowire_tension.csv")
    axes["curve"].plot(curve.strain, curve.stress_yy, marker=".")
    axes["curve"].set(xlabel="Strain", ylabel="Mean stress_yy (GPa)")
    for stage in (0, len(curve) - 1):
        ((_, _, atoms),) = snapshots(folder / f"nanowire_tension.{stage}.dump")
        label = f"strain {curve.strain[stage]:g}"
        axes["volumes"].hist(atoms.d_cu_volume, np.arange(9.5, 16, 0.1), histtype="step", log=True, label=label)
    axes["volumes"].set(xlabel="Atomic volume (Å³)", ylabel="Atoms")
    axes["volumes"].legend()
    stress_map(axes["map"], atoms, 10)


def nanowire_bending(folder, figure):
    axes = figure.subplot_mosaic([["map", "map", "map"], ["curve", "profile", "volumes"]], height_ratios=[1.2, 1])
    stages = pd.read_csv(folder / "nanowire_bending.csv")
    axes["curve"].plot(stages.deflection, stages.force, marker=".")
    axes["curve"].set(xlabel="Deflection (Å)", ylabel="Force (nN)")
    for stage in (0, 8, len(stages) - 1):
        ((_, _, atoms),) = snapshots(folder / f"nanowire_bending.{stage}.dump")
        label, middle = f"{stages.angle[stage]:.0f}°", atoms[atoms.y.abs() < 12]
        layers = (middle.x - middle.x.mean()) // 3.615
        forces = (middle.d_cu_stress_yy * middle.d_cu_volume).groupby(layers).sum()
        stress = forces / middle.d_cu_volume.groupby(layers).sum() / BAR_PER_GPA
        axes["profile"].plot(middle.x.groupby(layers).mean() - middle.x.mean(), stress, marker=".", label=label)
        axes["volumes"].hist(atoms.d_cu_volume, np.arange(9.5, 16, 0.1), histtype="step", log=True)
    axes["profile"].set(xlabel="x across the middle (Å)", ylabel="stress_yy (GPa)")
    axes["profile"].legend()
    axes["volumes"].set(xlabel="Atomic volume (Å³)", ylabel="Atoms")
    stress_map(axes["map"], atoms, 8)


def alloy_particle(folder, figure):
    table = pd.read_csv(folder / "alloy_particle.csv")
    (_, _, first), *_, (_, _, last) = snapshots(folder / "alloy_particle.dump")
    axes = figure.subplot_mosaic([["first", "last"], ["cover", "volumes"]])
    for name, atoms, title in (("first", first, "At the start"), ("last", last, "At the end")):
        shown = atoms[atoms.z.abs() < 1.9]
        axes[name].scatter(shown.x, shown.y, 2.2 * shown.c_alloy_volume, [f"C{kind - 1}" for kind in shown.type], lw=0)
        axes[name].set(aspect=1, xlim=(-25, 25), ylim=(-25, 25), title=title)
        axes[name].set_axis_off()
    axes["cover"].plot(table.step * 0.004, table.al_cover, color="C1")
    axes["cover"].set(xlabel="Time (ps)", ylabel="Aluminium's share of the area")
    for kind, element in enumerate(["Ni", "Al"], 1):
        axes["volumes"].hist(last.c_alloy_volume[last.type == kind], np.arange(6, 28, 0.5), alpha=0.7, label=element)
    axes["volumes"].set(xlabel="Atomic volume at the end (Å³)", ylabel="Atoms")
    axes["volumes"].legend()


def polycrystal(folder, figure):
    frames = list(snapshots(folder / "polycrystal.dump"))
    for place, (step, bounds, atoms) in enumerate([frames[0], frames[-1]], 1):
        lengths = np.diff(bounds)[:, 0]
        frame = ls.Frame(atoms[["x", "y", "z"]] - bounds[:, 0], lengths, place == 2, 1.28, ids=atoms.id)
        grains = ls.grains(frame, atoms.c_cu_grain, probe=1.9).smoothed()
        axes = figure.add_subplot(1, 2, place, projection="3d", title=f"Step {step}")
        if place == 1:
            # The cell is cut out as a block, and the grain at its nearest corner is lifted off.
            lifted = grains.grain[np.argmax(frame.positions @ [1, -1, 1])]
            sides = np.where(grains.sides == lifted, 0, grains.sides)
            shown = (sides != 0).sum(axis=1) == 1
            faces = np.where(sides[:, :1] != 0, grains.triangles, grains.triangles[:, ::-1])[shown]
            colors = [f"C{number}" for number in sides.max(axis=1)[shown]]
        else:
            faces, colors = grains.triangles[~grains.sides.all(axis=1)], "C1"
            axes.add_collection3d(
                Line3DCollection(grains.triple_lines[grains.triple_line_sides.all(axis=1)], colors="grey")
            )
        axes.add_collection3d(
            Poly3DCollection(grains.vertices[faces], facecolors=colors, shade=True, antialiased=False)
        )
        axes.set(xlim=(0, lengths[0]), ylim=(0, lengths[1]), zlim=(0, lengths[2]))
        axes.set_box_aspect((1, 1, 1), zoom=1.05)
        axes.set_axis_off()


def cascade(folder, figure):
    curve, clusters = pd.read_csv(folder / "cascade.csv"), pd.read_csv(folder / "clusters.csv")
    grid = figure.add_gridspec(1, 3, width_ratios=[1, 1.2, 0.8])
    axes = figure.add_subplot(grid[0], xlabel="Time (ps)", ylabel="Frenkel pairs", xscale="log", yscale="log")
    axes.plot(curve.time[1:], curve.frenkel_pairs[1:], color="black")
    last = clusters[clusters.step == clusters.step.max()]
    space = figure.add_subplot(grid[1], projection="3d")
    bars = figure.add_subplot(grid[2], xlabel="Defects in the cluster", ylabel="Clusters")
    sizes = np.arange(1, last["size"].max() + 1)
    for offset, (kind, rows) in zip((0.2, -0.2), last.groupby("kind"), strict=True):
        space.scatter(rows.center_x, rows.center_y, rows.center_z, s=25 * rows["size"], depthshade=False)
        bars.bar(sizes + offset, np.bincount(rows["size"], minlength=len(sizes) + 1)[1:], 0.4, label=kind)
    space.set(xlabel="x (Å)", ylabel="y (Å)", zlabel="z (Å)", aspect="equal")
    space.set_box_aspect(space.get_box_aspect(), zoom=0.85)
    bars.set_xticks(sizes)
    bars.locator_params("y", integer=True)
    bars.legend()


def spall(folder, figure):
    axes = figure.subplot_mosaic([["slice", "slice"], ["damage", "radii"]], height_ratios=[1, 1.7])
    table, voids = pd.read_csv(folder / "spall.csv"), pd.read_csv(folder / "voids.csv")
    *_, (_, bounds, atoms) = snapshots(folder / "spall.dump")
    shown = atoms[(atoms.y - bounds[1].mean()).abs() < 2.5]
    axes["slice"].scatter(shown.z, shown.x, 9, np.where(shown.c_cu_void > 0, "C3", "0.65"), lw=0)
    axes["slice"].set(
        aspect=1, xlabel="z (Å)", ylabel="x (Å)", title="At the end; red atoms line a numbered void or pore"
    )
    closed = table.damage * (table.void_volume / (table.void_volume + table.pore_volume)).fillna(0)
    axes["damage"].plot(table.time, table.damage, label="voids and pores")
    axes["damage"].plot(table.time, closed, ":", label="closed voids")
    axes["damage"].set(xlabel="Time (ps)", ylabel="Damage")
    axes["damage"].legend()
    voids["time"] = np.interp(voids.step, table.step, table.time)
    for _, rows in voids.groupby("void"):
        axes["radii"].plot(rows.time, rows.equivalent_radius, marker=".")
    pores = voids[voids.kind == "pore"]
    axes["radii"].plot(pores.time, pores.equivalent_radius, "ko", fillstyle="none", label="as a pore")
    axes["radii"].set(xlabel="Time (ps)", ylabel="Equivalent radius of each void (Å)")
    axes["radii"].legend()


def sintering(folder, figure):
    table, axes = pd.read_csv(folder / "sintering.csv"), figure.subplots(2, 2)
    first, *_, last = snapshots(folder / "sintering.dump")
    for panel, (step, _, atoms) in zip(axes[0], (first, last), strict=True):
        shown = atoms[atoms.z.abs() < 2.2]
        panel.scatter(shown.x, shown.y, 55, [f"C{kind - 1}" for kind in shown.type], lw=0)
        panel.set(aspect=1, xlim=(-36, 36), ylim=(-20, 20), title=f"Step {step}")
        panel.set_axis_off()
    labels = {"neck_radius": "Neck radius (Å)", "center_distance": "Distance of the centers (Å)"}
    for panel, (name, label) in zip(axes[1], labels.items(), strict=True):
        panel.plot(table.time, table[name])
        panel.set(xlabel="Time (ps)", ylabel=label)


def polymer_melt(folder, figure):
    table, sizes = pd.read_csv(folder / "polymer_melt.csv"), pd.read_csv(folder / "pore_sizes.csv")
    axes = figure.subplot_mosaic([["free", "sizes"], ["diameters", "sizes"]])
    axes["free"].plot(table.temperature, table.free_fraction, marker=".")
    axes["free"].set(ylabel="Free fraction")
    for name in ("largest_cavity_diameter", "pore_limiting_diameter"):
        axes["diameters"].plot(table.temperature, table[name], marker=".", label=name)
    axes["diameters"].set(xlabel="Temperature", ylabel="Diameter (bead widths)")
    axes["diameters"].legend()
    for row in table.iloc[[0, len(table) // 2, -1]].itertuples():
        diameters, density = sizes.loc[sizes.step == row.step, ["diameter", "density"]].to_numpy().T
        axes["sizes"].stairs(density[:-1], diameters, linewidth=1.5, label=f"T = {row.temperature:.2f}")
    axes["sizes"].set(xlabel="Diameter (bead widths)", ylabel="Share of the volume per unit of diameter")
    axes["sizes"].legend()


def main(runs, pictures):
    pictures.mkdir(parents=True, exist_ok=True)
    solids = two_voids, plate, nanowire_tension, nanowire_bending, alloy_particle, polycrystal, cascade
    for draw in (*solids, spall, sintering, polymer_melt):
        if (runs / draw.__name__).is_dir():
            height = 3.8 if draw in (plate, polycrystal, cascade) else 5.6
            figure = plt.figure(figsize=(9, height), dpi=95, layout="constrained")
            draw(runs / draw.__name__, figure)
            figure.canvas.draw()
            image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
            image.quantize(128, Image.Quantize.FASTOCTREE).save(pictures / f"{draw.__name__}.png", optimize=True)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
