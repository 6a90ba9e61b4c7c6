"""The `rrpcp` command: one run, or a sweep of them."""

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
from experiments.cli.groups import CONF, tell_keys_from_groups
from experiments.errors import one_line_errors
from experiments.running import sweep
from experiments.running.config import job_config
from experiments.running.folders import job_folder
from experiments.running.interrupts import Interrupts

SHOWING_FLAGS = ("--cfg", "-c", "--info", "-i")


def main() -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that Hydra's errors reach `one_line_errors`
    sys.path.append(str(Path.cwd()))  # a user's own method, named in a config, is found here
    with one_line_errors(), _config_errors(), Interrupts(), sweep.OPEN:
        sys.argv[1:] = for_hydra(sys.argv[1:])
        tell_keys_from_groups()
        shows_config = any(flag.partition("=")[0] in SHOWING_FLAGS for flag in sys.argv)
        with _help_as_text(), _passwords_masked() if shows_config else nullcontext():
            hydra.main(str(CONF), "config", version_base="1.3")(task)()


def task(cfg: DictConfig) -> None:
    """What Hydra calls for each job, perhaps in another process."""
    from experiments.running import jobs  # not needed for --help, and slow to load

    hydra_cfg = HydraConfig.get()
    if hydra_cfg.mode == RunMode.MULTIRUN:
        folder = job_folder(Path(cfg.out), list(hydra_cfg.overrides.task))
        try:
            config = job_config(cfg, hydra_cfg)
        except MissingMandatoryValue as error:  # as for `file` in data=glob(*); the others can run
            jobs.record_loss({"seed": cfg.get("seed")}, folder, "failed", _needs(error))
        else:
            jobs.run_in_sweep(config, folder)
        return
    with one_line_errors(), _config_errors():  # here, or Hydra would add a line of its own
        jobs.run_alone(job_config(cfg, hydra_cfg), Path(cfg.out), sweep.may_overwrite(cfg))


def _needs(error: MissingMandatoryValue) -> str:
    return f"this needs a value for {error.full_key}"


@contextmanager
def _help_as_text() -> Iterator[None]:
    """Hydra 1.3 gives argparse an object for one flag's help, which Python 3.14 refuses."""
    add_argument = argparse.ArgumentParser.add_argument

    def with_text(parser: argparse.ArgumentParser, *names: str, **options: Any) -> argparse.Action:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
        return add_argument(parser, *names, **options)

    argparse.ArgumentParser.add_argument = with_text  # type: ignore[assignment, method-assign]
    try:
        yield
    finally:
        del argparse.ArgumentParser.add_argument  # it is inherited


@contextmanager
def _passwords_masked() -> Iterator[None]:
    """In what is printed. One that was typed is gone by now, but a user's own file may hold one."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            yield
    finally:
        print(masked_text(printed.getvalue()), end="")


@contextmanager
def _config_errors() -> Iterator[None]:
    """Hydra's and OmegaConf's messages, in the user's terms."""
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
