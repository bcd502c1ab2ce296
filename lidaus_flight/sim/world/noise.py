"""Seeded random streams, one for each purpose, so that drawing from one never shifts another."""

import zlib
from collections.abc import Callable
from itertools import chain, count

import numpy as np

Draw = Callable[[], float]
BLOCK = 1024


def generator(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def normals(seed: int, purpose: str) -> Draw:
    """Standard normal numbers, drawn in blocks: a NumPy call for each would cost more than the physics."""
    rng = generator(seed, purpose)
    return chain.from_iterable(rng.standard_normal(BLOCK).tolist() for _ in count()).__next__


def uniforms(seed: int, purpose: str) -> Draw:
    """Numbers from 0 to 1."""
    rng = generator(seed, purpose)
    return chain.from_iterable(rng.random(BLOCK).tolist() for _ in count()).__next__
