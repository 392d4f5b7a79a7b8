"""Shapes of side information with a known prior, and the order that the true model would choose."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

THRESHOLD = 1.2
Design = tuple[Any, np.ndarray, Any]  # side information, prior, strength


def ranking(rng: np.random.Generator) -> Design:
    return np.arange(1000), 0.8 * np.exp(-np.arange(1000) / 150), 2.5


def p_values(rng: np.random.Generator) -> Design:
    z = rng.normal(size=5000)
    return 10.0 ** -np.minimum(np.exp(1.6 * z), 300), expit(-4.5 + 2 * z), 3.0


def waves(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=2000)
    return u, expit(-3 + 3 * np.sin(6 * np.pi * u)), 2.5


def hot_spots(rng: np.random.Generator) -> Design:
    position = np.arange(10_000)
    near = np.abs(position[:, None] - rng.choice(position, 15)).min(axis=1)
    return position, np.where(near < 20, 0.6, 0.003), 3.0


def discs(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=(2500, 2))
    inside = (np.hypot(*(u - [0.3, 0.3]).T) < 0.15) | (np.hypot(*(u - [0.75, 0.7]).T) < 0.12)
    return u * [1e6, 1e-3], np.where(inside, 0.8, 0.01), 2.5


def chessboard(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=(2000, 4))
    return u, np.where((u[:, 1] > 0.5) ^ (u[:, 3] > 0.5), 0.35, 0.005), 2.5


def ball(rng: np.random.Generator) -> Design:
    u = rng.normal(size=(4000, 3))
    return u, np.where(np.linalg.norm(u - 0.5, axis=1) < 1, 0.6, 0.005), 2.5


def categories(rng: np.random.Generator) -> Design:
    level = rng.integers(100, size=3000)
    return pd.Categorical(level), np.where(rng.random(100) < 0.15, 0.6, 0.01)[level], 2.5


def booleans(rng: np.random.Generator) -> Design:
    flags = rng.random((3000, 8)) < 0.2
    return flags, expit(-4.5 + flags[:, :3] @ [3, 2, 2]), 2.7


def mostly_noise(rng: np.random.Generator) -> Design:
    u = rng.normal(size=(3000, 30))
    return u, expit(-3.5 + 1.5 * u[:, 4] - 1.2 * u[:, 17]), 2.7


def many_weak(rng: np.random.Generator) -> Design:
    u = rng.normal(size=(4000, 12))
    return u, expit(-3.2 + 0.7 * u[:, :8].sum(axis=1)), 2.7


def missing(rng: np.random.Generator) -> Design:
    u, gone = rng.normal(size=2000), rng.random(2000) < 0.15
    return np.where(gone, np.nan, u), np.where(gone, 0.5, expit(-4.5 + 1.5 * u)), 2.5


def by_group(rng: np.random.Generator) -> Design:
    group, u = rng.integers(4, size=3000), rng.uniform(size=3000)
    prior = 0.005 + 0.7 * np.exp(-(((u - (group + 0.5) / 4) / 0.1) ** 2))
    return pd.DataFrame({"group": pd.Categorical(group), "u": u}), prior, 2.5


def strength(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=2000)
    return u, 0.02 + 0.4 * u**2, 1 + 2.2 * u


def small(rng: np.random.Generator) -> Design:
    return np.arange(200), np.where(np.arange(200) < 50, 0.7, 0.03), 2.5


DESIGNS: list[Callable[[np.random.Generator], Design]] = [
    *(ranking, p_values, waves, hot_spots, discs, chessboard, ball, categories),
    *(booleans, mostly_noise, many_weak, missing, by_group, strength, small),
]


def true_odds(magnitude: np.ndarray, prior: np.ndarray, mean: Any) -> np.ndarray:
    "P(signal, W > 0) / P(W < 0) given |W| under the model of `two_group_statistics`, by quadrature."

    def density(z: np.ndarray, shift: Any) -> np.ndarray:
        return (np.exp(-((z - shift) ** 2) / 2) + np.exp(-((z + shift) ** 2) / 2)) / np.sqrt(2 * np.pi)

    def wins(winner: Any, loser: Any) -> np.ndarray:
        z = THRESHOLD + (np.arange(120)[:, None] + 0.5) * 0.05
        loser_is_zero = ndtr(THRESHOLD - loser) - ndtr(-THRESHOLD - loser)
        both = 0.05 * (density(z, loser) * density(z + magnitude, winner)).sum(axis=0)
        return density(THRESHOLD + magnitude, winner) * loser_is_zero + both

    return prior * wins(mean, 0) / ((1 - prior) * wins(0, 0) + prior * wins(0, mean))
