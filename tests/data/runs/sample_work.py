"""Pieces of work that worker processes can import, and that misbehave on request."""

import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trapline.engine.core.errors import InputError
from trapline.engine.core.work import Stage

STAGE = Stage("draws", 2, {"draws": 3})


@dataclass(frozen=True)
class Draw:
    seed: int
    log: Path
    """A folder, where each attempt leaves a file named SEED-PID-TIME."""
    act: str = ""


def attempts(log, seed="*"):
    """The (seed, process id) of every attempt so far."""
    return sorted(tuple(map(int, path.name.split("-")[:2])) for path in log.glob(f"{seed}-*"))


def draw(piece):
    (piece.log / f"{piece.seed}-{os.getpid()}-{time.monotonic_ns()}").touch()
    yield {"values": np.zeros(1)}
    if piece.act == "die" or (
        piece.act == "die once" and len(attempts(piece.log, piece.seed)) == 1
    ):
        os.kill(os.getpid(), signal.SIGKILL)
    if piece.act == "refuse":
        raise InputError(f"Piece {piece.seed} is wrong.")
    if piece.act == "print":
        print("noise", flush=True)
    while piece.act == "hang" or (
        piece.act == "follow" and not attempts(piece.log, piece.seed + 3)
    ):
        time.sleep(0.01)
    if piece.act == "linger":
        while not attempts(piece.log, 7):
            time.sleep(0.01)
        time.sleep(0.2)
    yield {"values": np.random.default_rng(piece.seed).random(3), "seed": np.array(piece.seed)}


if __name__ == "__main__":
    import sample_work

    from trapline.data.runs import open_runner

    log, folder = map(Path, sys.argv[1:])
    pieces = [sample_work.Draw(k, log, "hang" if k in (1, 4) else "") for k in range(6)]
    with open_runner(2, folder=folder) as runner:
        list(runner(STAGE, sample_work.draw, pieces))
