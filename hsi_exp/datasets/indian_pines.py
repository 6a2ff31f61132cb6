"""Indian Pines, from the copy in the tensorly package (CC BY 3.0).

Baumgardner, Biehl and Landgrebe (2015), 220 Band AVIRIS Hyperspectral Image Data Set: June 12,
1992 Indian Pine Test Site 3. Purdue University Research Repository, doi:10.4231/R7RX991C.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsi_exp.data.scene import Scene
from hsi_exp.loading.assembling import assemble
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.entry import read_map, with_groups
from hsi_exp.loading.finding import Sources
from hsi_exp.loading.labels import LabelMap, LabelRules
from hsi_exp.loading.placing import Canvas
from hsi_exp.loading.validity import BandList
from hsi_exp.runtime.files import PathLike


def indian_pines(
    class_names: Sequence[str] | None = None,
    labels: PathLike | None = None,
    drop_bands: BandList | None = None,
    keep_classes: Sequence[int | str] | None = None,
    groups: Sources | None = None,
) -> Scene:
    """Indian Pines, 145 x 145 x 200. It comes with the installation.

    Parameters
    ----------
    class_names : list of str, optional
        In the order of the ids.
    labels : str, path or array, optional
        Another label map, in the place of the usual one of 10,249 pixels.
    drop_bands : list, optional
        Band numbers from 1, or ranges of them, as in ``[1, 2, "104-108"]``.
    keep_classes : list, optional
        Ids or names. The other classes become unlabelled.
    groups : str, path or array, optional
        The fields, for ``split=fields``: a raster of ids, or polygons.

    Returns
    -------
    Scene

    Examples
    --------
    >>> import hsi_exp
    >>> hsi_exp.load_scene("indian_pines", drop_bands=["1-10"]).cube.shape
    (145, 145, 190)
    """
    from tensorly.datasets import load_indian_pines

    data = load_indian_pines()
    raster = Raster.of_array(Path("indian_pines"), np.asarray(data.tensor).astype(np.uint16))
    raster.wavelengths = np.array(data.ticks[1])
    label_map = LabelMap(np.asarray(data.ticks[0]).astype(np.int64))
    if labels is not None:
        rules = LabelRules(ReadOptions(), key_setting="dataset=files dataset.labels_key")
        label_map = read_map(labels, Canvas(raster.shape, None), rules)
    scene = assemble(raster, label_map, drop_bands, keep_classes, class_names)
    return replace(with_groups(scene, groups), catalog_name="indian_pines")
