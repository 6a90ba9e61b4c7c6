"""Turns Hydra's composed config into a plain dictionary, and builds the objects that it names."""

import copy
import math
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.conf import HydraConf
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import InstantiationException
from omegaconf import DictConfig, OmegaConf, open_dict

from experiments.addresses import concealed, is_address
from experiments.running.assignments import ASSIGNED, PINNED, SEARCH, assign, pin
from experiments.scores import all_scores
from rrpcp_process import namesake

Config = dict[str, Any]
CONF = Path(__file__).parents[2] / "conf"
REPEATS = "_repeats_"  # This key names the stored sweep that is repeated.
NOT_STORED = ("out", "overwrite", "variants", "tune", "hydra", ASSIGNED, PINNED, REPEATS)
PATH_KEYS = ("path", "train_path", "culprits")


def job_config(cfg: DictConfig, hydra_cfg: HydraConf) -> Config:
    """Return the resolved config of one job, with its variant applied and its paths absolute."""
    cfg = untuned(cfg, hydra_cfg)
    hydra_cfg = cfg.get("hydra", hydra_cfg)
    with open_dict(cfg):
        cfg.method.pop(SEARCH, None)
        assign(cfg, list(hydra_cfg.overrides.task))
    kept = OmegaConf.masked_copy(cfg, [str(key) for key in cfg if key not in NOT_STORED])
    config: Any = OmegaConf.to_container(kept, resolve=True, throw_on_missing=True)
    config = concealed(config)  # A URL from a user's config file is not yet masked.
    choices = hydra_cfg.runtime.choices
    config.setdefault("names", {group: choices.get(group) for group in ("method", "data")})
    for key, path in _paths(config["data"]).items():
        config["data"][key] = str(path.expanduser().absolute())
    if isinstance(weights := config["method"].get("weights"), str) and "refine" in config["method"]:
        config["method"]["weights"] = str(Path(weights).expanduser().absolute())
    if config.get("model") is not None:
        from experiments.running.models import with_saved_method  # It is slow to load.

        typed = parsed(list(hydra_cfg.overrides.task))
        return with_saved_method(config, {override.key_or_group for override in typed})
    return config


def refuse_names_as_settings(cfg: DictConfig) -> None:
    """Raise a `ValueError` if a config file wrote `data: NAME` to choose a source, or a method."""
    for group in ("method", "data"):
        if isinstance(name := cfg.get(group), str):
            raise ValueError(
                f"a config file cannot choose with '{group}: {name}'; "
                f"list '- override /{group}: {name}' under its key 'defaults' instead"
            )


def untuned(cfg: DictConfig, hydra_cfg: HydraConf) -> DictConfig:
    """Return a copy of `cfg` with its variant applied, and its stored settings in a repeat."""
    if cfg.get("variants") and cfg.variant is not None:
        variants = expand_variants(cfg.variants)
        if cfg.variant not in variants:
            raise ValueError(f"variant must be one of {', '.join(variants)}; got {cfg.variant!r}")
        overrides = [*hydra_cfg.overrides.task, *variants[cfg.variant]]
        cfg = hydra.compose(hydra_cfg.job.config_name, overrides, return_hydra_config=True)
        hydra_cfg = cfg.hydra
    else:
        cfg = copy.deepcopy(cfg)
    with open_dict(cfg):
        pin(cfg, list(hydra_cfg.overrides.task), dict(hydra_cfg.runtime.choices))
    return cfg


def worst_score(cfg: DictConfig, hydra_cfg: HydraConf) -> float:
    """Return the infinity that a job with no score gives its sweeper. Optuna's refuses NaN."""
    if direction := hydra_cfg.sweeper.get("direction"):
        is_maximised = "maximize" in str(direction)
    else:
        scores = all_scores({"metrics": cfg.get("metrics")})
        is_maximised = cfg.get("score") in scores and scores[cfg.score].better == "higher"
    return -math.inf if is_maximised else math.inf


def parsed(overrides: list[str]) -> list[Override]:
    """Parse `overrides` with Hydra's config loader, so that a `glob` can list its group."""
    running = GlobalHydra.instance()
    loader = running.config_loader() if running.is_initialized() else None
    return OverridesParser.create(loader).parse_overrides(overrides)


def expand_variants(variants: DictConfig) -> dict[str, list[str]]:
    """Return the overrides of each variant, by name.

    A variant whose last override is a sweep becomes one variant `name=value` for each value.
    """
    expanded = {}
    for name, text in variants.items():
        overrides = (text or "").split()
        last = parsed(overrides[-1:])
        if last and last[0].is_sweep_override():
            for value in last[0].sweep_string_iterator():
                swept = f"{last[0].get_key_element()}={value}"
                expanded[f"{name!s}={value}"] = [*overrides[:-1], swept]
        else:
            expanded[str(name)] = overrides
    return expanded


def build(settings: Config, **more: Any) -> Any:
    """Return the object that `settings` name in `_target_`, with `more` as further arguments.

    Raises:
        ValueError: The target cannot be imported, or does not take these arguments. Any other error
            of its constructor is raised without Hydra's wrapper.
    """
    settings = {key: value for key, value in settings.items() if key != SEARCH}
    try:
        # Paths are passed as objects, because text with ${ in it would be interpolated.
        return hydra.utils.instantiate(settings | _paths(settings) | more, _convert_="all")
    except InstantiationException as error:
        cause = error.__cause__
        if isinstance(cause, TypeError | ImportError):
            reason = str(cause).partition("\nAre you sure")[0]
            package = settings["_target_"].partition(".")[0]
            if isinstance(cause, ImportError) and (hidden := namesake(package)):
                reason = f"rrpcp's own package {package} hides {hidden}; rename yours"
            raise ValueError(f"cannot build {settings['_target_']}: {reason}") from error
        raise (cause or error) from None


def _paths(settings: Config) -> dict[str, Path]:
    """Return the settings that name files, as `Path` objects."""
    texts = {key: str(settings[key]) for key in PATH_KEYS if settings.get(key) is not None}
    return {key: Path(text) for key, text in texts.items() if not is_address(text)}


def quoted(text: str) -> str:
    """Return `text` quoted as one literal value of an override."""
    return QuotedString(text.replace("${", r"\${"), Quote.double).with_quotes()


def _sweep_over(finder: str, root: str) -> str:
    """Return a sweep over the names that the function `finder` finds under the folder `root`."""
    find = hydra.utils.get_method(f"experiments.data.{finder}")  # A late import keeps --help quick.
    return ",".join(map(quoted, find(Path(root).expanduser())))


_sequences = partial(_sweep_over, "readers.folders.cdnet.find_sequences")
OmegaConf.register_new_resolver("names", lambda v: ",".join(map(quoted, expand_variants(v))))
OmegaConf.register_new_resolver("not", lambda value: not value)
OmegaConf.register_new_resolver("sequences", _sequences)
OmegaConf.register_new_resolver("logs", partial(_sweep_over, "logs.find_logs"))
OmegaConf.register_new_resolver("scans", partial(_sweep_over, "planted.find_scans"))
