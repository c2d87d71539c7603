"""Safe writes, locks, and dataclasses as JSON."""
