"""Steps that make series ready for analysis, under the name that programs import them by."""

from trapline.engine.core.prepare import interpolated, joined, shifted, spliced, summed

__all__ = ["interpolated", "joined", "shifted", "spliced", "summed"]
