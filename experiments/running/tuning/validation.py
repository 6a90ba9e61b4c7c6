"""Keeps the data that methods are tuned on apart from the data that is reported."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf

from experiments.addresses import is_address
from experiments.running.config import CONF, Config, build
from experiments.store.files import CONFIG, read_yaml
from rrpcp.base.checks import check_number

COMPARED_FRAMES = 20  # A user's source ignores the seed if this many frames do not depend on it.


@dataclass(frozen=True)
class Budget:
    """The config's `tune`, which conf/config.yaml explains."""

    trials: int
    seeds: list[int]
    sequences: list[str]
    files: list[str]

    @classmethod
    def of(cls, cfg: DictConfig) -> "Budget":
        """Return the budget of a config, which may lack any key, or raise a `ValueError`."""
        tune = read_yaml(CONF / CONFIG)["tune"]
        given: Any = cfg.get("tune") or OmegaConf.create({})
        if not isinstance(given, DictConfig):
            raise ValueError(f"give the number of trials as tune.trials={given}")
        for key, value in OmegaConf.to_container(given, resolve=True).items():  # type: ignore[union-attr]
            if key not in tune:
                raise ValueError(f"unknown key tune.{key!s}; tune has {', '.join(tune)}")
            is_single = key != "trials" and not isinstance(value, list)
            tune[key] = [value] if is_single else value
        check_number("tune.trials", tune["trials"], whole=True)
        for seed in tune["seeds"]:
            check_number("each of tune.seeds", seed, whole=True)
        if not tune["seeds"]:
            raise ValueError("tune.seeds needs at least one seed")
        if tune["sequences"] and tune["files"]:
            raise ValueError("give either tune.sequences or tune.files, and not both")
        return cls(
            trials=tune["trials"],
            seeds=list(dict.fromkeys(tune["seeds"])),
            sequences=list(dict.fromkeys(map(str, tune["sequences"]))),
            files=list(dict.fromkeys(str(_resolved(path)) for path in tune["files"])),
        )

    @property
    def held_out(self) -> tuple[str | None, list[str]]:
        """The key that chooses the validation recordings, or None, and its values for them."""
        if self.sequences:
            return "data.sequence", self.sequences
        return ("data.path", self.files) if self.files else (None, [])

    def holds_out(self, values: Config) -> bool:
        """Return whether the job with these dotted keys would read a validation recording."""
        if self.sequences:
            return Path(str(values.get("data.sequence"))) in map(Path, self.sequences)
        return str(_resolved(values.get("data.path"))) in self.files

    def validation(self, config: Config) -> list[Config]:
        """Return the changes that turn a reported job's `config` into each validation run.

        Raises:
            ValueError: No validation data is apart from that job's data.
        """
        data = config["data"]
        key, recordings = self.held_out
        if is_address(str(data.get("path"))):
            raise ValueError("a live source cannot be tuned on; record it to a file first")
        if key is None:
            if _ignores_seed(data, config["seed"], self.seeds[0]):
                raise ValueError(
                    "every seed gives the same recording, so tuning needs other recordings: name "
                    "them with tune.sequences=[...] or tune.files=[...]"
                )
            return [{"seed": seed} for seed in self.seeds]
        if key.removeprefix("data.") not in data:
            raise ValueError(f"this data has no {key}, so it can only be tuned on tune.seeds")
        if self.holds_out({f"data.{name}": value for name, value in data.items()}):
            raise ValueError(f"{key} is also a validation recording; report on another one")
        for path in map(Path, self.files):
            if not path.exists():
                raise ValueError(f"tune.files names {path}, which does not exist")
            reported = _resolved(data["path"])
            if path.is_relative_to(reported) or reported.is_relative_to(path):
                raise ValueError(f"tune.files names {path}, which overlaps the data in {reported}")
        return [{key: recording, "seed": self.seeds[0]} for recording in recordings]


def _ignores_seed(data: Config, *seeds: int) -> bool:
    """Return whether the source gives the same recording for the two `seeds`."""
    if data["_target_"].startswith("experiments.data."):
        return data.get("path") is not None
    source = build(data | {"missing": 0.0} if data.get("missing") else data)
    starts = []
    for scene in map(source.load, seeds):
        samples = itertools.islice(scene.samples, COMPARED_FRAMES)
        starts.append([*scene.train[:COMPARED_FRAMES], *(np.copy(s.frame) for s in samples)])
    pairs = zip(*starts, strict=False)
    return all(np.array_equal(first, second, equal_nan=True) for first, second in pairs)


def _resolved(path: object) -> Path:
    return Path(str(path)).expanduser().resolve()
