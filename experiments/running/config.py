"""From Hydra's composed configuration to a plain one, and from that to objects."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import hydra
from hydra.conf import HydraConf
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import InstantiationException
from omegaconf import DictConfig, OmegaConf

from experiments.addresses import concealed, is_address
from rrpcp_process import namesake

Config = dict[str, Any]
NOT_STORED = ("out", "overwrite", "variants", "hydra")  # no result depends on these
PATH_KEYS = ("path", "train_path", "culprits")


def job_config(cfg: DictConfig, hydra_cfg: HydraConf) -> Config:
    """The resolved configuration of one job, with its variant applied: all that repeats it."""
    if cfg.get("variants") and cfg.variant is not None:
        variants = expand_variants(cfg.variants)
        if cfg.variant not in variants:
            raise ValueError(f"variant must be one of {', '.join(variants)}; got {cfg.variant!r}")
        overrides = [*hydra_cfg.overrides.task, *variants[cfg.variant]]
        cfg = hydra.compose(hydra_cfg.job.config_name, overrides, return_hydra_config=True)
        hydra_cfg = cfg.hydra
    kept = OmegaConf.masked_copy(cfg, [str(key) for key in cfg if key not in NOT_STORED])
    config: Any = OmegaConf.to_container(kept, resolve=True, throw_on_missing=True)
    config = concealed(config)  # a URL may come from a file of the user's, and not be typed
    choices = hydra_cfg.runtime.choices
    config.setdefault("names", {group: choices.get(group) for group in ("method", "data")})
    for key, path in _paths(config["data"]).items():
        config["data"][key] = str(path.expanduser().absolute())
    if isinstance(weights := config["method"].get("weights"), str) and "refine" in config["method"]:
        config["method"]["weights"] = str(Path(weights).expanduser().absolute())
    if config.get("model") is not None:
        from experiments.running.models import with_saved_method  # too slow to load for --help

        typed = parsed(list(hydra_cfg.overrides.task))
        return with_saved_method(config, {override.key_or_group for override in typed})
    return config


def parsed(overrides: list[str]) -> list[Override]:
    """`overrides`, such that a `glob` among them can list its group."""
    running = GlobalHydra.instance()
    loader = running.config_loader() if running.is_initialized() else None
    return OverridesParser.create(loader).parse_overrides(overrides)


def expand_variants(variants: DictConfig) -> dict[str, list[str]]:
    """Each variant's overrides. One whose last override is a sweep becomes `name=value` of each."""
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
    """The object that `settings` name in `_target_`; an error is raised as itself."""
    # As text, a path with ${ in its name would be taken for an interpolation.
    paths = _paths(settings)
    try:
        return hydra.utils.instantiate(settings | paths | more, _convert_="all")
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
    texts = {key: str(settings[key]) for key in PATH_KEYS if settings.get(key) is not None}
    return {key: Path(text) for key, text in texts.items() if not is_address(text)}


def quoted(text: str) -> str:
    """`text` as one literal value of an override."""
    return QuotedString(text.replace("${", r"\${"), Quote.double).with_quotes()


def _found_by(finder: str) -> Callable[[str], str]:
    """A resolver that sweeps over what a function finds under a path. It is imported late."""

    def resolver(root: str) -> str:
        find = hydra.utils.get_method(f"experiments.data.{finder}")
        return ",".join(map(quoted, find(Path(root).expanduser())))

    return resolver


OmegaConf.register_new_resolver("names", lambda v: ",".join(map(quoted, expand_variants(v))))
OmegaConf.register_new_resolver("not", lambda value: not value)
OmegaConf.register_new_resolver("sequences", _found_by("readers.folders.cdnet.find_sequences"))
OmegaConf.register_new_resolver("logs", _found_by("logs.find_logs"))
OmegaConf.register_new_resolver("scans", _found_by("planted.find_scans"))
