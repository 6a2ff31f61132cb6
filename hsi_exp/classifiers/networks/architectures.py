"""Convolutional neural networks (CNNs) on (n, bands) spectra or (n, side, side, bands) patches."""

import math

import torch
from torch import nn
from torch.nn import functional

from hsi_exp.errors import UserError


def _require_window(name: str, window: int, least: int) -> None:
    if window < least:
        raise UserError(f"{name} needs features.window of at least {least}, not {window}.")


class CNN1D(nn.Module):
    """The one-dimensional CNN of Hu, Huang, Wei, Zhang and Li, 2015."""

    def __init__(self, bands: int, classes: int) -> None:
        super().__init__()
        length = math.ceil(bands / 9)
        pool = math.ceil(length / 5)
        self.layers = nn.Sequential(
            nn.Conv1d(1, 20, length),
            nn.MaxPool1d(pool),
            nn.Tanh(),
            nn.Flatten(),
            nn.Linear(20 * ((bands - length + 1) // pool), 100),
            nn.Tanh(),
            nn.Linear(100, classes),
        )

    def forward(self, spectra: torch.Tensor) -> torch.Tensor:
        return self.layers(2 * spectra[:, None] - 1)


class CDCNN(nn.Module):
    """The contextual deep CNN of Lee and Kwon, 2017.

    After pooling to one pixel, its 1 x 1 layers are dense layers.
    """

    def __init__(self, bands: int, classes: int, window: int) -> None:
        super().__init__()
        _require_window("CD-CNN", window, 5)
        self.banks = nn.ModuleList(nn.Conv2d(bands, 128, size) for size in (1, 3, 5))
        self.join = nn.Sequential(nn.ReLU(), nn.Linear(3 * 128, 128), nn.ReLU())
        self.residuals = nn.ModuleList(
            nn.Sequential(nn.Linear(128, 128), nn.ReLU(), nn.Linear(128, 128)) for _ in range(2)
        )
        self.head = nn.Sequential(
            *(
                layer
                for _ in range(2)
                for layer in (nn.Linear(128, 128), nn.ReLU(), nn.Dropout(0.5))
            ),
            nn.Linear(128, classes),
        )

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        maps = patches.permute(0, 3, 1, 2)
        hidden = self.join(torch.cat([bank(maps).amax(dim=(2, 3)) for bank in self.banks], dim=1))
        for block in self.residuals:
            hidden = functional.relu(hidden + block(hidden))
        return self.head(hidden)


def _convolution(inputs: int, outputs: int, size: int) -> nn.Module:
    convolution = nn.Conv2d(inputs, outputs, size, padding=size // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class DRCNN(nn.Module):
    """The diverse region-based CNN, from an outline of Zhang, Li and Du, 2018.

    Each of six regions of the patch has its own branch.
    """

    def __init__(self, bands: int, classes: int, window: int, width: int = 32) -> None:
        super().__init__()
        _require_window("DR-CNN", window, 3)
        r = window // 2
        whole, first, last, centre = (
            slice(None),
            slice(r + 2),
            slice(r - 1, None),
            slice(r - 1, r + 2),
        )
        self.regions = [
            (whole, whole),
            (whole, first),
            (whole, last),
            (first, whole),
            (last, whole),
        ]
        self.regions.append((centre, centre))
        self.branches = nn.ModuleList(
            nn.ModuleList(
                [_convolution(bands, width, 1), *(_convolution(width, width, 3) for _ in range(2))]
            )
            for _ in self.regions
        )
        self.head = nn.Sequential(
            nn.Linear(len(self.regions) * width, 128),
            nn.BatchNorm1d(128),
            nn.ReLU(),
            nn.Linear(128, classes),
        )

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        pooled = []
        for (rows, columns), (first, *others) in zip(self.regions, self.branches, strict=True):
            maps = first(patches[:, rows, columns].contiguous().permute(0, 3, 1, 2))
            for layer in others:
                maps = maps + layer(maps)
            pooled.append(maps.mean(dim=(2, 3)))
        return self.head(torch.cat(pooled, dim=1))


class FDMFN(nn.Module):
    """The fully dense multiscale fusion network, from an outline of Meng et al., 2019.

    Every layer sees all earlier ones, on three scales.
    """

    def __init__(
        self, bands: int, classes: int, window: int, growth: int = 16, depth: int = 2
    ) -> None:
        super().__init__()
        channels = 2 * growth
        self.stem = nn.Conv2d(bands, channels, 1, bias=False)
        self.scales = nn.ModuleList()
        for scale in range(3):
            layers = nn.ModuleList()
            for _ in range(depth):
                convolution = nn.Conv2d(channels, growth * 2**scale, 3, padding=1, bias=False)
                layers.append(nn.Sequential(nn.BatchNorm2d(channels), nn.ReLU(), convolution))
                channels += growth * 2**scale
            self.scales.append(layers)
        self.last = nn.Sequential(nn.BatchNorm2d(channels), nn.ReLU())
        self.head = nn.Linear(channels, classes)

    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        maps = self.stem(patches.permute(0, 3, 1, 2))
        for scale, layers in enumerate(self.scales):
            if scale:  # Windows of three keep the pixel at the centre of an odd patch.
                maps = functional.avg_pool2d(maps, 3, 2, int(maps.shape[2] % 4 == 1))
            for layer in layers:
                maps = torch.cat([maps, layer(maps)], dim=1)
        return self.head(self.last(maps).mean(dim=(2, 3)))
