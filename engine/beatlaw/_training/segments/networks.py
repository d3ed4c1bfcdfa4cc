"""The two networks of the segment-label method. Both map (batch, 1, samples) to class logits."""

import torch
from torch import Tensor, nn

_KERNEL = 7
_STAGE_WIDTHS = (16, 16, 32, 32, 32, 48, 48, 48)


def _convolution(n_in: int, n_out: int, kernel: int, stride: int = 1) -> nn.Sequential:
    # A 2-D convolution one row high is much quicker on a CPU than the same 1-D convolution.
    return nn.Sequential(
        nn.Conv2d(n_in, n_out, (1, kernel), (1, stride), (0, kernel // 2), bias=False),
        nn.BatchNorm2d(n_out),
    )


class _ResidualBlock(nn.Module):  # type: ignore[misc]
    def __init__(self, n_in: int, n_out: int, stride: int) -> None:
        super().__init__()
        last = _convolution(n_out, n_out, _KERNEL)
        nn.init.constant_(last.get_parameter("1.weight"), 0.2)
        self.branch = nn.Sequential(_convolution(n_in, n_out, _KERNEL, stride), nn.ReLU(), last)
        self.shortcut: nn.Module = nn.Identity()
        if stride > 1:
            pool = nn.MaxPool2d((1, 3), (1, stride), (0, 1))
            self.shortcut = nn.Sequential(pool, _convolution(n_in, n_out, 1))

    def forward(self, x: Tensor) -> Tensor:
        return torch.relu(self.branch(x) + self.shortcut(x))


class ResNet(nn.Module):  # type: ignore[misc]
    """Sixteen residual blocks, every second of which halves the length."""

    def __init__(self, n_classes: int) -> None:
        super().__init__()
        width = 16
        layers: list[nn.Module] = [_convolution(1, width, 11, 2), nn.ReLU()]
        for n_out in _STAGE_WIDTHS:
            layers += [_ResidualBlock(width, n_out, 2), _ResidualBlock(n_out, n_out, 1)]
            width = n_out
        self.blocks = nn.Sequential(*layers)
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(2 * width, n_classes))

    def forward(self, segments: Tensor) -> Tensor:
        found = self.blocks(segments.unsqueeze(2)).squeeze(2)
        logits: Tensor = self.head(torch.cat([found.mean(2), found.amax(2)], 1))
        return logits


class PlainCnn(nn.Module):  # type: ignore[misc]
    """Seven units of convolution, pooling and dropout, then three dense layers."""

    def __init__(self, n_classes: int, n_samples: int, width: int = 128) -> None:
        super().__init__()
        units: list[nn.Module] = []
        for unit in range(7):
            units += [
                nn.Conv2d(width if unit else 1, width, (1, 3), padding=(0, 1)),
                nn.ReLU(),
                nn.MaxPool2d((1, 2)),
                nn.Dropout(0.5),
            ]
        self.layers = nn.Sequential(
            *units,
            nn.Flatten(),
            nn.Linear(width * (n_samples // 2**7), 64),
            nn.BatchNorm1d(64),
            nn.ReLU(),
            nn.Linear(64, 32),
            nn.BatchNorm1d(32),
            nn.ReLU(),
            nn.Linear(32, n_classes),
            nn.BatchNorm1d(n_classes),
        )

    def forward(self, segments: Tensor) -> Tensor:
        logits: Tensor = self.layers(segments.unsqueeze(2))
        return logits
