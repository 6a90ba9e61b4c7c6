"""The keys of `data=file`, and their checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.data.readers.clip import FORMAT_KEYS, Hints
from experiments.data.source import Source
from experiments.data.trained import Trained
from rrpcp.base.checks import check_choice, check_flags, check_number
from rrpcp.base.times import duration_in_seconds


@dataclass(kw_only=True)
class FileSettings(Source):
    """The settings of `data=file`, which `conf/data/file.yaml` explains one by one.

    Raises:
        ValueError: A setting has the wrong type, or is out of range.
    """

    path: Path | str  # A URL stays a string, because Path would merge its slashes.
    sequence: str | None = None
    train: int | str | None = None
    train_path: Path | None = None
    start: int | None = None
    stop: int | None = None
    scale: float = 1.0
    grey: bool = False
    channel_axis: int | str | None = "auto"
    variable: str | None = None
    shape: Sequence[int] | None = None
    pattern: str | None = None
    series: int | str | None = None
    columns: Sequence[int | str] | None = None
    labels: int | str | None = None
    culprits: Path | None = None
    header: int | None = None
    decimal: str | None = None
    timeout: float | None = None
    verify: bool | str | Path = False
    trained: Trained | None = None  # The runner sets this for a saved model. It is no config key.

    def __post_init__(self) -> None:
        self._train_count, self._train_seconds = None, None
        if isinstance(self.train, str):
            self._train_seconds = duration_in_seconds(self.train, "data.train")
        else:
            check_number("data.train", self.train, 1, whole=True, optional=True)
            self._train_count = self.train
        check_number("data.start", self.start, whole=True, optional=True)
        check_number("data.stop", self.stop, self.start or 0, whole=True, optional=True)
        check_number("data.scale", self.scale, high=1, positive=True)
        check_number("data.timeout", self.timeout, positive=True, optional=True)
        check_flags(grey=self.grey)
        if not isinstance(self.verify, bool | str | Path) or self.verify == "":
            raise ValueError(f"data.verify must be true, false or a PEM file; got {self.verify!r}")
        if self.channel_axis != "auto":
            check_number("data.channel_axis", self.channel_axis, -4, 3, whole=True, optional=True)
        if not isinstance(self.shape, list | tuple | None):
            raise ValueError(f"data.shape must be a list, in brackets; got {self.shape!r}")
        for length in self.shape or ():
            check_number("each of data.shape", length, 1, whole=True)
        self._check_table_keys()
        self._hints = Hints(**{key: getattr(self, key) for key in ("channel_axis", *FORMAT_KEYS)})

    def _check_table_keys(self) -> None:
        if self.columns is not None:
            if not isinstance(self.columns, list | tuple) or not self.columns:
                raise ValueError(
                    f"data.columns must be a list, such as [flow,3]; got {self.columns!r}"
                )
            for column in self.columns:
                _check_column("each of data.columns", column)
        if self.labels is not None:
            _check_column("data.labels", self.labels)
        check_number("data.header", self.header, whole=True, optional=True)
        if self.decimal is not None:
            check_choice("data.decimal", self.decimal, ("point", "comma"))


def _check_column(key: str, column: object) -> None:
    is_name = isinstance(column, str | float)  # A name such as 450.5 is parsed as a float.
    is_number = type(column) is int and column >= 1
    if not (is_name or is_number):
        raise ValueError(f"{key} must be a name, or a number from 1; got {column!r}")
