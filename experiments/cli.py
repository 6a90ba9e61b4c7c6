"""The `rrpcp` command: one run, or a sweep of them."""

import os
import re
import sys
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from experiments import sweep
from experiments.arguments import for_hydra
from experiments.config import job_config
from experiments.errors import one_line_errors
from experiments.interrupts import Interrupts

CONF = Path(__file__).parents[1] / "conf"


def main() -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that Hydra's errors reach `one_line_errors`
    sys.path.append(str(Path.cwd()))  # a user's own method, named in a config, is found here
    with one_line_errors(), Interrupts(), sweep.OPEN:
        sys.argv[1:] = for_hydra(sys.argv[1:])
        try:
            hydra.main(str(CONF), "config", version_base="1.3")(task)()
        except (HydraException, OmegaConfBaseException) as error:
            raise ValueError(_config_problem(error)) from error


def task(cfg: DictConfig) -> None:
    """What Hydra calls for each job, perhaps in another process."""
    from experiments import jobs  # not needed for --help, and slow to load

    hydra_cfg = HydraConfig.get()
    config, out = job_config(cfg, hydra_cfg), Path(cfg.out)
    if hydra_cfg.mode == RunMode.MULTIRUN:
        jobs.run_in_sweep(config, sweep.job_folder(out, list(hydra_cfg.overrides.task)))
    else:
        jobs.run_alone(config, out, overwrite=sweep.may_overwrite(cfg))


def _config_problem(error: Exception) -> str:
    text = re.split(r"Config search path|See https|\s+full_key", str(error))[0].strip()
    if unknown := re.match(r"Could not override '(.*?)'.*To append", text, re.DOTALL):
        return f"unknown key {unknown[1]}; add --cfg job to the command to list the keys"
    return text.replace("\n\t", " ").replace("\n\n", ". ")
