"""Open images with what their products say of them: bands, calibration and quality layers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsi_exp.errors import UserError
from hsi_exp.loading.common.options import ReadOptions
from hsi_exp.loading.common.raster import Raster
from hsi_exp.loading.common.stacks import with_bands
from hsi_exp.loading.masking import Mask, quality_mask
from hsi_exp.loading.opening import Opened, Source, open_file
from hsi_exp.loading.sensors.flags import CAUSES, flag_name
from hsi_exp.loading.sensors.product import Product, Quality
from hsi_exp.loading.sensors.registry import band_product, open_product
from hsi_exp.runtime.display import abridged
from hsi_exp.runtime.files import user_path

#: Such a file is no image, so it opens as a product even with metadata=ignore.
_METADATA_SUFFIXES = (".txt", ".xml", ".json")


def open_image_file(file: Source, options: ReadOptions) -> Opened | Product:
    path = None if hasattr(file, "__array__") else user_path(file)  # type: ignore[arg-type]
    wanted = options.metadata != "ignore"
    if path and (wanted or path.suffix.lower() in _METADATA_SUFFIXES):
        product = open_product(path, options.image_key)
        if product:
            return product
    opened = open_file(file, alpha=options.alpha, plain=not wanted)
    return (band_product(opened) if wanted and isinstance(opened, Raster) else None) or opened


def images_of(opened: Sequence[Opened | Product]) -> list[Opened]:
    return [own.image if isinstance(own, Product) else own for own in opened]


def screened(
    rasters: Sequence[Raster], opened: Sequence[Opened | Product], options: ReadOptions
) -> list[Raster]:
    """The rasters of the `opened` files, masked by their quality layers, with a note of each."""
    products = [
        replace(own, image=raster) if isinstance(own, Product) else Product("", raster)
        for raster, own in zip(rasters, opened, strict=True)
    ]
    if options.metadata != "ignore":
        products = _with_flag_files([_with_flag_bands(product) for product in products])
    # The band files of one product share their masks and their note.
    groups: dict[object, list[int]] = {}
    for number, product in enumerate(products):
        layers = tuple(quality.layer.path for quality in product.quality)
        if product.title or layers or product.remarks:
            whole = product.image.path if product.image.shape[2] > 1 else None
            groups.setdefault((product.title, whole, layers, *product.remarks), []).append(number)
    images, hidden = [product.image for product in products], []
    for numbers in groups.values():
        masked, note, is_hidden = _masked([products[number] for number in numbers], options)
        note = f"{masked[0].path.stem}: {note}" if len(groups) > 1 else note
        for number, image in zip(numbers, masked, strict=True):
            images[number] = replace(image, notes=[note, *image.notes], from_product=True)
        hidden += [note] * len(numbers) * is_hidden
    if len(hidden) == len(images):
        raise UserError(f"No pixel is left. {hidden[0]}")
    return images


def _masked(group: Sequence[Product], options: ReadOptions) -> tuple[list[Raster], str, bool]:
    """The images, their note, and whether every pixel is masked."""
    first, images = group[0], [product.image for product in group]
    sentences = list(first.remarks)
    if first.title:
        count = sum(image.shape[2] for image in images)
        values = "their stored values" if options.units == "stored" else "its calibration"
        sentences.insert(0, f"Read {first.title}: {count} bands, with wavelengths and {values}.")
    layers = abridged(list(dict.fromkeys(quality.name for quality in first.quality)))
    if not first.quality or options.clouds == "keep":
        sentences += [f"{layers} masks nothing, since clouds=keep."] if first.quality else []
        return images, " ".join(sentences), False
    grids = {(image.shape[:2], image.georeference): image for image in images}
    masks: dict[object, Mask] = {
        grid: quality_mask(image, first.quality) for grid, image in grids.items()
    }
    finest = max(grids, key=lambda grid: grid[0][0] * grid[0][1])
    counts, pixels = masks[finest].counts, finest[0][0] * finest[0][1]
    causes = ", ".join(f"{count:,} {cause}" for cause, count in counts.items())
    ending = f": {causes}; clouds=keep would not" if counts else ""
    sentences.append(f"{layers} masks {counts.total():,} of {pixels:,} pixels{ending}.")
    images = [masks[image.shape[:2], image.georeference].applied_to(image) for image in images]
    files = [quality.layer.path for quality in first.quality]
    images = [replace(image, sidecars=[*image.sidecars, *files]) for image in images]
    return images, " ".join(sentences), counts.total() == pixels


def _with_flag_bands(product: Product) -> Product:
    """A stack's quality bands keep their numbers, and are marked as bad."""
    image = product.image
    names = image.band_names or []
    flags = {band: flag for band, name in enumerate(names) if (flag := flag_name(name))}
    if not flags or len(flags) == len(names) or not image.has_positions:
        return product
    quality = [
        Quality(names[band], with_bands(image, [band]), CAUSES[flag])
        for band, flag in flags.items()
        if flag in CAUSES
    ]
    image = replace(image, bad_bands=sorted({*image.bad_bands, *flags}))
    remark = f"Set aside as quality flags: {abridged([names[band] for band in flags])}."
    return Product(product.title, image, [*product.quality, *quality], [*product.remarks, remark])


def _with_flag_files(products: list[Product]) -> list[Product]:
    """Among band files, a quality file masks those whose paths are most like its own."""
    flags = {
        number: flag
        for number, own in enumerate(product.image for product in products)
        if own.shape[2] == 1 and (flag := flag_name(own.path.stem))
    }
    if not flags or len(flags) == len(products):
        return products
    layers = [Quality(f, products[n].image, CAUSES[f]) for n, f in flags.items() if f in CAUSES]
    files = abridged([products[number].image.path.name for number in flags])
    found = []
    for number, product in enumerate(products):
        image = product.image
        if number in flags:  # A wavelength of 0 lets the others keep theirs.
            aside = replace(image, bad_bands=[0], wavelengths=np.zeros(1), nodata=None)
            found.append(Product("", replace(aside, band_names=[flags[number]])))
            continue
        likeness = [len(_words(image.path) & _words(own.layer.path)) for own in layers]
        pairs = list(zip(layers, likeness, strict=True))
        nearest = [
            own
            for own, alike in pairs
            if alike == max(n for other, n in pairs if other.name == own.name)
            and own.name not in [quality.name for quality in product.quality]
        ]
        remarks = [*product.remarks, f"Set aside as quality flags: {files}."]
        found.append(Product(product.title, image, [*product.quality, *nearest], remarks))
    return found


def _words(path: Path) -> set[str]:
    return set(re.split(r"[\W_]+", str(path.with_suffix(""))))
