"""Shapes of side information with a known prior, and the order that the true model would choose."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

from adaknock.simulations.designs import two_group_statistics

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


def ring(rng: np.random.Generator) -> Design:
    u = np.indices((50, 50)).reshape(2, -1).T / 49
    return u, np.where(np.abs(np.hypot(*(u - 0.5).T) - 0.3) < 0.05, 0.7, 0.01), 2.5


def thin_ring(rng: np.random.Generator) -> Design:
    u = rng.uniform(-1, 1, size=(3000, 2))
    return u, np.where(np.abs(np.hypot(*u.T) - 0.7) < 0.06, 0.7, 0.01), 2.5


def soft_ring(rng: np.random.Generator) -> Design:
    u = rng.normal(size=(2000, 2))
    return u, 0.01 + 0.6 * np.exp(-(((np.hypot(*u.T) - 1.3) / 0.25) ** 2)), 2.5


def band(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=(2000, 2))
    return u, np.where(np.abs(u[:, 0] - u[:, 1]) < 0.1, 0.6, 0.01), 2.5


def fine_chessboard(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=(3000, 2))
    return u, np.where((4 * u).astype(int).sum(axis=1) % 2, 0.4, 0.005), 2.5


def spiral(rng: np.random.Generator) -> Design:
    u = rng.uniform(-1, 1, size=(4000, 2))
    phase = np.arctan2(*u.T) + 10 * np.hypot(*u.T)
    return u, np.where(np.cos(phase) > 0.7, 0.6, 0.01), 2.5


def steps(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=1000)
    return u, np.where((np.abs(u - 0.3) < 0.08) | (np.abs(u - 0.75) < 0.04), 0.6, 0.02), 2.5


def hidden_box(rng: np.random.Generator) -> Design:
    u = rng.uniform(size=(3000, 10))
    return u, np.where((u[:, 2] > 0.6) & (np.abs(u[:, 7] - 0.5) < 0.2), 0.6, 0.01), 2.5


DESIGNS: list[Callable[[np.random.Generator], Design]] = [
    *(ranking, p_values, waves, hot_spots, discs, chessboard, ball, categories),
    *(booleans, mostly_noise, many_weak, missing, by_group, strength, small),
    *(ring, thin_ring, soft_ring, band, fine_chessboard, spiral, steps, hidden_box),
]


def statistics(prior: np.ndarray, mean: Any, copies: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    "The library's lasso-like W at `THRESHOLD`, and which features are signals."
    return two_group_statistics(prior, mean, THRESHOLD, seed, copies)


def true_odds(magnitude: np.ndarray, prior: np.ndarray, mean: Any, copies: int = 1) -> np.ndarray:
    "P(signal, W > 0) / P(W < 0) given |W| under the model of `statistics`, by quadrature."
    edges = THRESHOLD + np.arange(121)[:, None] * 0.05
    runner_up = np.vstack([[THRESHOLD], (edges[1:] + edges[:-1]) / 2])  # the first stands for an importance of 0

    def density(z: np.ndarray, shift: Any) -> np.ndarray:
        return (np.exp(-((z - shift) ** 2) / 2) + np.exp(-((z + shift) ** 2) / 2)) / np.sqrt(2 * np.pi)

    def below(shift: Any) -> np.ndarray:
        return ndtr(edges - shift) - ndtr(-edges - shift)

    def wins(winner: Any, loser: Any) -> np.ndarray:
        "The density with which one column beats another and the `copies` - 1 nulls that remain."
        mass = np.diff(below(loser) * below(0) ** (copies - 1), axis=0, prepend=0)
        return (mass * density(runner_up + magnitude, winner)).sum(axis=0)

    return prior * wins(mean, 0) / (copies * ((1 - prior) * wins(0, 0) + prior * wins(0, mean)))
