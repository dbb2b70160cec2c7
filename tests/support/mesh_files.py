"""Reads mesh series without the viewers, which have tests of their own."""

import base64
from xml.etree import ElementTree

import numpy as np


def read_series(path):
    """The arrays of each frame, by step and name."""
    entries = ElementTree.parse(path).iter("DataSet")
    return {int(entry.get("timestep")): _read_frame(path.parent / entry.get("file")) for entry in entries}


def facets(frame):
    """The triangles as sorted triples of atom IDs, each turned to start at its lowest."""
    triples = frame["id"][frame["connectivity"]].reshape(-1, 3).tolist()
    return sorted(min(triple[turn:] + triple[:turn] for turn in range(3)) for triple in triples)


def area(vertices, triangles):
    first, second, third = np.reshape(vertices, (-1, 3))[np.reshape(triangles, (-1, 3)).T]
    return np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2


def _read_frame(path):
    arrays = ElementTree.parse(path).iter("DataArray")
    return {a.get("Name"): np.frombuffer(base64.b64decode(a.text)[8:], a.get("type").lower()) for a in arrays}
