"""CEGCN, the CNN-enhanced graph convolutional network (Liu, Xiao, Yang and Wei, 2021).

It has a convolutional branch on pixels and a graph branch on superpixels.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional


def _pixelwise(inputs: int, outputs: int) -> nn.Module:
    """On rows of valid pixels, so that invalid ones stay out of the batch statistics."""
    return nn.Sequential(nn.BatchNorm1d(inputs), nn.Linear(inputs, outputs), nn.LeakyReLU())


class _GraphLayer(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.normalise = nn.BatchNorm1d(inputs)
        self.embed, self.project = nn.Linear(inputs, 256), nn.Linear(inputs, outputs)

    def forward(self, nodes: torch.Tensor, pairs: torch.Tensor) -> torch.Tensor:
        """A row softmax of sigmoid(T T') over adjacent pairs, without the dense matrix."""
        alone = len(nodes) == 1  # One segment has no batch statistics.
        nodes, (first, second) = nodes if alone else self.normalise(nodes), pairs
        embedded, projected = self.embed(nodes), self.project(nodes)
        weights = torch.sigmoid((embedded[first] * embedded[second]).sum(1, keepdim=True)).exp()
        totals = torch.zeros_like(projected[:, :1]).index_add(0, first, weights)
        mixed = torch.zeros_like(projected).index_add(0, first, weights * projected[second])
        return functional.leaky_relu(mixed / totals)


class CEGCN(nn.Module):
    """Takes flat pixel numbers. The image is no part of its weights."""

    def __init__(
        self, picture: np.ndarray, regions: np.ndarray, pairs: np.ndarray, classes: int
    ) -> None:
        super().__init__()
        valid = regions >= 0
        self.shape, owners = valid.shape, regions[valid].astype(np.int64)
        fixed = {
            "spectra": picture[valid],
            "places": np.flatnonzero(valid),
            "row_of": np.cumsum(valid) - 1,
            "owners": owners,
            "sizes": np.bincount(owners)[:, None].astype(np.float32),
            "pairs": pairs.T,
        }
        for name, array in fixed.items():
            self.register_buffer(name, torch.tensor(array), persistent=False)
        self.stem = nn.Sequential(_pixelwise(picture.shape[2], 128), _pixelwise(128, 128))
        self.points = nn.ModuleList(_pixelwise(128, width) for width in (128, 64))
        self.windows = nn.ModuleList(nn.Conv2d(w, w, 5, padding=2, groups=w) for w in (128, 64))
        self.graph = nn.ModuleList(_GraphLayer(128, width) for width in (128, 64))
        self.head = nn.Linear(128, classes)

    def forward(self, pixels: torch.Tensor) -> torch.Tensor:
        rows = local = self.stem(self.spectra)
        for point, window in zip(self.points, self.windows, strict=True):
            local = functional.leaky_relu(self._convolved(window, point(local)))
        nodes = rows.new_zeros((len(self.sizes), 128)).index_add(0, self.owners, rows) / self.sizes
        for layer in self.graph:
            nodes = layer(nodes, self.pairs)
        wanted = self.row_of[pixels]
        return self.head(torch.cat([local[wanted], nodes[self.owners[wanted]]], dim=1))

    def _convolved(self, window: nn.Module, rows: torch.Tensor) -> torch.Tensor:
        holes = len(rows) < len(self.row_of)
        if holes:
            rows = rows.new_zeros((len(self.row_of), rows.shape[1])).index_copy(
                0, self.places, rows
            )
        maps = window(rows.view(1, *self.shape, -1).permute(0, 3, 1, 2))
        rows = maps.permute(0, 2, 3, 1).reshape(len(self.row_of), -1)
        return rows[self.places] if holes else rows
