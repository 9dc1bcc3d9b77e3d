"""How far `detect` depends on the scenes that its constants were chosen on, and how it does on harder ones."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from ..algorithms.detectors import Detector
from ..algorithms.detectors.detect import Detect, Recipe
from ..algorithms.detectors.rx import RX
from ..algorithms.jobs.detection import run
from .claims import Scene, real
from .plan import Plan, heading, row

CANDIDATES = 40
RANGES: dict[str, Sequence[Any]] = {
    "components": (6, 8, 12, 16),
    "window": (19, 25, 35),
    "falloff": (1.0, 2.0, 3.0),
    "clutter": (0.0, 0.5, 1.0),
    "withhold": (1.2, 1.5, 2.0),
    "extended": (0.0, 0.35, 0.6),
    "rim": (0.0, 0.3, 0.5),
    "explained": (1.0, 2.0, 4.0),
    "discount": (0.45, 0.55, 0.7),
    "wide": (0.5, 0.7, 1.0),
}


def areas(detector: Detector, scenes: Sequence[Scene]) -> np.ndarray:
    """(scenes, 2): AUC and logAUC."""
    results = (run(cube, detector, truth=truth) for cube, truth in scenes)
    return np.array([(result.auc, result.log_auc) for result in results])


def leave_one_out(scenes: Sequence[Scene]) -> Iterator[tuple[str, np.ndarray]]:
    """Draw recipes at random, pick one on all scenes but one, and measure it on that one."""
    random = np.random.default_rng(0)
    recipes = [
        Recipe(**{name: random.choice(values).item() for name, values in RANGES.items()}) for _ in range(CANDIDATES)
    ]
    figures = np.array([areas(type("Candidate", (Detect,), {"recipe": recipe})(), scenes) for recipe in recipes])
    merit = figures @ [10, 1]  # a thousandth of AUC is worth a hundredth of logAUC
    chosen = (merit.sum(axis=1, keepdims=True) - merit).argmax(axis=0)
    yield "As shipped", areas(Detect(), scenes)
    yield f"Best of {CANDIDATES} random recipes, leaving the scene out", figures[chosen, np.arange(len(scenes))]
    order = merit.sum(axis=1).argsort()
    yield "The median of those recipes", figures[order[CANDIDATES // 2]]
    yield "The worst of them", figures[order[0]]


def implanted(scene: Scene, seed: int, trailing: bool) -> Scene:
    """Twenty single pixels, from strong to faint. The scene's own targets are not judged."""
    cube, random = scene[0].copy(), np.random.default_rng(seed)
    rows, columns, bands = cube.shape
    pixels, truth = cube.reshape(-1, bands), np.where(scene[1] > 0, np.nan, 0)
    variances, axes = np.linalg.eigh(np.cov(pixels.T))
    root = (axes * np.sqrt(np.maximum(variances, 0)))[:, :-30]
    target = pixels.mean(axis=0) * (1 + 1.6 * ndimage.gaussian_filter1d(random.normal(size=bands), 12))
    for (down, across), share in zip(np.ndindex(4, 5), random.permutation(np.linspace(0.4, 0.02, 20))):
        place = int((down + 0.5) * rows / 4), int((across + 0.5) * columns / 5)
        direction = random.normal(size=root.shape[1])
        sigmas = (8 + 40 * share) * direction / np.linalg.norm(direction)
        cube[place] += root @ sigmas if trailing else share * (target - cube[place])
        truth[place] = 1
    return cube, truth


def binned(scene: Scene, bands: int) -> Scene:
    return np.dstack([part.mean(axis=2) for part in np.array_split(scene[0], bands, axis=2)]), scene[1]


def mosaic(scenes: Sequence[Scene], bands: int = 100) -> Scene:
    """A million pixels: a hundred pieces of the scenes, turned and mirrored, each with its own noise."""
    random, cube, truth = np.random.default_rng(0), np.empty((1000, 1000, bands), np.float32), np.empty((1000, 1000))
    pieces = [binned(scene, bands) for scene in scenes]
    for index, (down, across) in enumerate(np.ndindex(10, 10)):
        piece = np.dstack(pieces[index % len(pieces)])[:100, :100]
        piece = np.pad(piece, ((0, 100 - piece.shape[0]), (0, 100 - piece.shape[1]), (0, 0)), "symmetric")
        piece = np.rot90(piece[:: random.choice([-1, 1])], random.integers(4))
        place = np.s_[100 * down : 100 * down + 100, 100 * across : 100 * across + 100]
        cube[place] = piece[..., :-1] / piece[..., :-1].mean() + random.normal(0, 1e-3, (100, 100, bands))
        truth[place] = piece[..., -1]
    return cube, truth


def measure(plan: Plan) -> None:
    logging.getLogger("oddband").setLevel(logging.ERROR)
    scenes = [real(name) for name in plan.scene_names()]
    if not scenes:
        return
    heading("The constants of `detect`:", "Constants", "Mean AUC", "Mean logAUC", "Least AUC")
    for label, figures in leave_one_out(scenes):
        row(label, f"{figures[:, 0].mean():.4f}", f"{figures[:, 1].mean():.3f}", f"{figures[:, 0].min():.4f}")

    cases: dict[str, Callable[[], list[Scene]]] = {
        "Subpixel implants, 2% to 40%": lambda: [implanted(s, seed, False) for seed, s in enumerate(scenes)],
        "Implants past the 30th component": lambda: [implanted(s, seed, True) for seed, s in enumerate(scenes)],
        "Binned to 4 bands": lambda: [binned(scene, 4) for scene in scenes],
        "Binned to 12 bands": lambda: [binned(scene, 12) for scene in scenes],
        "Mosaic of a million pixels": lambda: [mosaic(scenes)],
    }
    heading("Harder cases, made from the scenes:", "Case", "`detect` AUC", "logAUC", "`rx` AUC", "logAUC")
    for label, make in cases.items():
        made = make()
        ours, plain = (areas(detector, made).mean(axis=0) for detector in (Detect(), RX()))
        row(label, f"{ours[0]:.4f}", f"{ours[1]:.3f}", f"{plain[0]:.4f}", f"{plain[1]:.3f}")
