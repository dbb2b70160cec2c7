"""Where computes written for `hook.compute.Compute` import this from."""

from .writers.mesh_series import MeshSeries

__all__ = ["MeshSeries"]
