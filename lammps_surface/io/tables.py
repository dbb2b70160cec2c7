"""Where computes written for `hook.compute.Compute` import this from."""

from .writers.tables import TableSeries

__all__ = ["TableSeries"]
