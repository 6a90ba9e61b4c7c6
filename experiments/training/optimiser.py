"""Muon (Jordan and others, 2024) for the inner convolutions, and AdamW for the rest."""

import torch
from torch import Tensor, nn

MOMENTUM, DECAY = 0.9, 0.02
MUON_RATE, ADAM_RATE = 0.014, 0.004


class Optimiser:
    """Applies Muon to convolution kernels with over three outputs, and AdamW to the rest.

    PyTorch's own Muon accepts only matrices, and computes in a precision that most CPUs lack.
    """

    def __init__(self, network: nn.Module) -> None:
        self._all = list(network.parameters())
        self._momenta = {p: torch.zeros_like(p) for p in self._all if p.ndim == 4 and len(p) > 3}
        self._adam = torch.optim.AdamW(
            [p for p in self._all if p not in self._momenta], weight_decay=0, fused=True
        )

    def step(self, loss: Tensor, pace: float) -> None:
        """Take one gradient step on `loss`, at the fraction `pace` of the full learning rates."""
        for parameter in self._all:
            parameter.grad = None
        loss.backward()
        nn.utils.clip_grad_norm_(self._all, 0.5)
        self._adam.param_groups[0]["lr"] = pace * ADAM_RATE
        self._adam.step()
        with torch.no_grad():
            for kernel, momentum in self._momenta.items():
                assert kernel.grad is not None
                momentum.mul_(MOMENTUM).add_(kernel.grad)
                direction = _orthogonal(
                    (kernel.grad + MOMENTUM * momentum).reshape(len(kernel), -1)
                )
                kernel -= pace * MUON_RATE * (direction.view(kernel.shape) + DECAY * kernel)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Return a wide `matrix` with its singular values moved near 1 by Newton-Schulz iteration."""
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
