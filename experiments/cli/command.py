"""The `rrpcp` command, which starts one run or a sweep of runs."""

import argparse
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from experiments.addresses import masked_text
from experiments.cli.arguments import for_hydra
from experiments.cli.groups import tell_keys_from_groups
from experiments.errors import one_line_errors
from experiments.running import sweep
from experiments.running.assignments import trial_folder
from experiments.running.config import CONF, job_config, refuse_names_as_settings, worst_score
from experiments.running.folders import job_folder
from experiments.running.interrupts import Interrupts
from experiments.running.unused import refuse_unused

SHOWING_FLAGS = ("--cfg", "-c", "--info", "-i")


def main() -> None:
    """Run the command on the arguments in `sys.argv`."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # This lets Hydra's errors reach `one_line_errors`.
    sys.path.append(str(Path.cwd()))  # A config may name a user's own method in this folder.
    with one_line_errors(), _config_errors(), Interrupts(), sweep.OPEN:
        sys.argv[1:] = for_hydra(sys.argv[1:])
        tell_keys_from_groups()
        shows_config = any(flag.partition("=")[0] in SHOWING_FLAGS for flag in sys.argv)
        with _help_as_text(), _passwords_masked() if shows_config else nullcontext():
            hydra.main(str(CONF), "config", version_base="1.3")(task)()


def task(cfg: DictConfig) -> float:
    """Run the job that `cfg` describes, and return its score, or else the worst possible one.

    Hydra calls this once per job, perhaps in a worker.
    """
    from experiments.running import jobs  # It is slow to load, and --help does not need it.
    from experiments.running.tuning.validation import Budget

    hydra_cfg = HydraConfig.get()
    if hydra_cfg.mode == RunMode.MULTIRUN:
        overrides = list(hydra_cfg.overrides.task)
        folder = job_folder(Path(cfg.out), overrides)
        try:
            config = job_config(cfg, hydra_cfg)
        except MissingMandatoryValue as error:  # For example, data=glob(*) includes `file`.
            jobs.record_loss({"seed": cfg.get("seed")}, folder, "failed", _needs(error))
            return worst_score(cfg, hydra_cfg)
        jobs.run_in_sweep(config, folder, is_trial=bool(trial_folder(overrides)))
        return jobs.score_of(config, folder, worst_score(cfg, hydra_cfg))
    with one_line_errors(), _config_errors():  # Hydra would add a line to an error that escaped.
        refuse_names_as_settings(cfg)
        if Budget.of(cfg).trials:
            raise ValueError("tuning makes a sweep; add -m, or tune.trials=0")
        refuse_unused(cfg)
        config = job_config(cfg, hydra_cfg)
        jobs.run_alone(config, Path(cfg.out), sweep.may_overwrite(cfg))
    return jobs.score_of(config, Path(cfg.out), worst_score(cfg, hydra_cfg))


def _needs(error: MissingMandatoryValue) -> str:
    return f"this needs a value for {error.full_key}"


@contextmanager
def _help_as_text() -> Iterator[None]:
    """Convert each flag's help to text. Hydra 1.3 passes an object, which Python 3.14 refuses."""
    add_argument = argparse.ArgumentParser.add_argument

    def with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> argparse.Action:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
        return add_argument(parser, *names, **options)

    argparse.ArgumentParser.add_argument = with_text  # type: ignore[assignment, method-assign]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # This uncovers the inherited method.


@contextmanager
def _passwords_masked() -> Iterator[None]:
    """Mask the passwords in what the block prints, since a user's config file may hold some."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            yield
    finally:
        print(masked_text(printed.getvalue()), end="")


@contextmanager
def _config_errors() -> Iterator[None]:
    """Raise Hydra's and OmegaConf's errors as `ValueError`s that are worded for the user."""
    try:
        yield
    except MissingMandatoryValue as error:
        raise ValueError(_needs(error)) from error
    except OverrideParseException as error:
        raise ValueError(f"cannot parse {error.override}; check its brackets and quotes") from error
    except (HydraException, OmegaConfBaseException) as error:
        text = re.split(r"Config search path|See https|\s+full_key", str(error))[0].strip()
        if unknown := re.match(r"Could not override '(.*?)'.*To append", text, re.DOTALL):
            text = f"unknown key {unknown[1]}; add --cfg job to the command to list the keys"
        elif "hydra/launcher/submitit" in text:
            text = "this launcher needs a further package: pip install hydra-submitit-launcher"
        raise ValueError(text.replace("\n\t", " ").replace("\n\n", ". ")) from error
