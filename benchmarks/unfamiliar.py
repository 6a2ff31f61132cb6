"""How much of one half of a scene is unlike its other half, as it is and after a mishap."""

import numpy as np

from benchmarks.folds import real_scene, scenes
from hsi_exp.data.scene import Image
from hsi_exp.models.familiar import Familiar

MISHAPS = {
    "Unchanged": lambda spectra: spectra,
    "Bands reversed": lambda spectra: spectra[:, ::-1],
    "Values doubled": lambda spectra: 2 * spectra,
    "With an offset": lambda spectra: spectra + 0.3 * spectra.mean(),
}
_PIXELS = 1000


def rows(folder):
    yield ["Unfamiliar, %", *MISHAPS]
    for scene in [*scenes(folder), real_scene("north_carolina", folder)]:
        row, column = (side // 2 for side in scene.valid.shape)
        pairs = [(np.s_[:row], np.s_[row:]), (np.s_[:, :column], np.s_[:, column:])]
        shares = np.array([_shares(scene, *pair[::way]) for pair in pairs for way in (1, -1)])
        yield [scene.name, *(f"{own.min():.0f} to {own.max():.0f}" for own in 100 * shares.T)]


def _shares(scene, trained, other):
    familiar = Familiar.of(Image(scene.cube[trained].copy(), scene.valid[trained].copy()))
    spectra = np.random.default_rng(0).permutation(scene.cube[other][scene.valid[other]])[:_PIXELS]
    changed = [mishap(spectra.astype(float))[:, None] for mishap in MISHAPS.values()]
    valid, pixels = np.ones((len(spectra), 1), bool), np.arange(len(spectra))
    return [familiar.unlike(Image(cube, valid), pixels).mean() for cube in changed]
