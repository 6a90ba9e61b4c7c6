"""The user's choices of how figures and tables look."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from experiments.scores import Score

# These quantities are drawn, but methods are not compared by them.
OTHER_LABELS = {
    "residual": "|M − L| / |M|",  # noqa: RUF001
    "support": "size of the mask",
    "predicted_extras": "extras, predicted support",
    "predicted_misses": "misses, predicted support",
}


@dataclass(frozen=True)
class Look:
    """How figures and tables look.

    Attributes:
        style: Matplotlib settings, which override the report's own.
        width: The width of every figure in inches, or None to let each figure choose.
        labels: The text that is shown for a method, a scene, a swept key or a metric, by its name.
    """

    style: Mapping[str, Any] = field(default_factory=dict)
    width: float | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def named(self, text: str) -> str:
        """Return a label such as "mine, method.rank=3" with the user's text for each name in it."""
        if text in self.labels:
            return self.labels[text]
        parts = (part.partition("=") for part in text.split(", "))
        return ", ".join(self.labels.get(key, key) + sign + value for key, sign, value in parts)

    def metric(self, name: str, scores: Mapping[str, Score]) -> Score:
        """Return how the column `name` is shown, with the user's label if there is one."""
        score = scores.get(name) or Score(OTHER_LABELS.get(name, name))
        return score._replace(label=str(self.labels.get(name, score.label)))


PLAIN = Look()
_CURRENT: ContextVar[Look] = ContextVar("look", default=PLAIN)


@contextmanager
def using(chosen: Look) -> Iterator[None]:
    """Give the figures that the block draws the `chosen` look."""
    token = _CURRENT.set(chosen)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def current_look() -> Look:
    """Return the look of the figures that are being drawn."""
    return _CURRENT.get()
