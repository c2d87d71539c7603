"""Steps that make series ready for analysis, under the name that programs import them by."""

from trapline.engine.core.grid import gridded
from trapline.engine.core.prepare import interpolated, joined, pooled, shifted, spliced, summed

__all__ = ["gridded", "interpolated", "joined", "pooled", "shifted", "spliced", "summed"]
