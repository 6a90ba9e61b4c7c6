"""`make slurm`: start a real one-node Slurm cluster, run sweeps through it, and stop it.

The script needs root and Debian's `slurm-wlm`. Slurm listens on loopback, keeps its files in a
temporary folder, and has no accounting. The checks take about two minutes, most of which is spent
waiting for a job's time limit.
"""

import csv
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

RUN = Path(__file__).resolve().parents[1] / "run.py"
PATIENCE = 300  # The longest wait, in seconds.
ENDLESS = 10**6  # A job with this many frames never finishes by itself.

CONFIG = """\
ClusterName=check
SlurmctldHost={host}({address})
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={home}/munge.socket
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName={host} NodeAddr={address} CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
"""
# This method sleeps in every step, so that an endless job uses almost no CPU time.
SLOW = """\
import time
from baselines import ZScore

class Slow(ZScore):
    def _step(self, frame):
        time.sleep(0.2)
        return super()._step(frame)
"""


def main() -> None:
    """Run every check, and exit with a message at the first that fails."""
    if os.geteuid() or not shutil.which("slurmctld"):
        sys.exit("This needs root, and `apt-get install slurm-wlm`")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as home, slurm(Path(home)):
        os.chdir(home)
        Path("slow.py").write_text(SLOW)
        Path("experiments.py").write_text("raise SystemExit('a namesake was imported')")
        check_lost_jobs()
        check_a_stopped_sweep()
    print("All checks passed")


def check_lost_jobs() -> None:
    """Check the results of jobs that time out, are cancelled or are killed.

    Two endless jobs fill the node, so the third is cancelled while it is still queued.
    """
    frames = [ENDLESS, ENDLESS + 1, ENDLESS + 2, ENDLESS + 3, 2, 3]
    with sweep(Path("lost jobs"), frames) as (process, out):
        wait_for(lambda: has_begun(out, frames[0]) and has_begun(out, frames[1]))
        array = ask("squeue", "--noheader", "--format=%F").split()[0]
        ask("scancel", f"{array}_2")
        ask("scancel", f"{array}_1")
        wait_for(lambda: has_begun(out, frames[3]))
        ask("scancel", "--signal=KILL", f"{array}_3.0")
        expect("the exit status", process.wait(PATIENCE), 1)
    late, cancelled, never_run, killed, *others = results(out)
    for row, cause in ((late, "time limit"), (cancelled, "cancelled"), (never_run, "cancelled")):
        expect(row["job"], (row["status"], cause in row["error"]), ("interrupted", True))
    expect("frames are kept", bool(late["frames"] and cancelled["frames"]), True)
    expect("the killed job", killed["status"], "failed")
    expect("the other jobs", [row["status"] for row in others], ["done", "done"])


def check_a_stopped_sweep() -> None:
    """Check that terminating a sweep empties the queue and keeps the frames already processed."""
    frames = [ENDLESS, ENDLESS + 1, ENDLESS + 2]
    with sweep(Path("stopped"), frames) as (process, out):
        wait_for(lambda: has_begun(out, frames[0]) and has_begun(out, frames[1]))
        process.terminate()
        expect("the exit status", process.wait(PATIENCE), 130)
    expect("the queue", ask("squeue", "--noheader"), "")
    stored = [(row["status"], bool(row["frames"])) for row in results(out)]
    expect("the jobs", stored, [("interrupted", kept) for kept in (True, True, False)])


@contextmanager
def sweep(out: Path, frames: list[int]) -> Iterator[tuple[subprocess.Popen[bytes], Path]]:
    """Start a sweep with a job for each length in `frames`, and yield its process and folder."""
    scene = ["data.rank=20", "data.train=300", "data.size=5", "data.edges=turn"]
    method = ["method=zscore", "method._target_=slow.Slow"]
    launcher = ["hydra/launcher=submitit_slurm", "hydra.launcher.timeout_min=1"]
    swept = f"data.frames={','.join(map(str, frames))}"
    arguments = ["-m", *scene, *method, *launcher, swept, "figures=false", f"out={out}"]
    with running(sys.executable, RUN, *arguments) as process:
        yield process, out


def has_begun(out: Path, frames: int) -> bool:
    """Return whether the job of length `frames` has run long enough to process some frames."""
    opened = out / f"data.frames={frames}/.partial/frames.h5"
    return opened.exists() and time.time() > (opened.parent.stat().st_mtime + 3)


def results(out: Path) -> list[dict[str, str]]:
    """Return the rows of a sweep's `results.csv`."""
    return list(csv.DictReader((out / "results.csv").read_text().splitlines()))


def expect(what: str, found: Any, expected: Any) -> None:
    """Print the outcome of one check, and exit if it failed."""
    if found != expected:
        sys.exit(f"FAILED: {what}: {found}, not {expected}")
    print(f"ok: {what}: {found}", flush=True)


@contextmanager
def slurm(home: Path) -> Iterator[None]:
    """Run the munge and Slurm daemons for the duration of the context, with files in `home`."""
    host = socket.gethostname().partition(".")[0]
    # Slurm can listen only on the address of the host name, or on all addresses.
    address = socket.gethostbyname(host)
    if not address.startswith("127."):
        sys.exit(f"To keep Slurm off the network, {host} must be a loopback address in /etc/hosts")
    ports = {"controller_port": free_port(), "node_port": free_port()}
    (home / "slurm.conf").write_text(CONFIG.format(home=home, host=host, address=address, **ports))
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")
    home.chmod(0o755)  # munged requires that every user can reach its socket.
    (home / "spool").mkdir()
    ask("mungekey", "--create", f"--keyfile={home}/munge.key")
    files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as stack:
        quiet = {"stdout": stack.enter_context((home / "daemons.log").open("w"))}
        munged = ["munged", "--foreground", f"--socket={home}/munge.socket", *files]
        try:
            stack.enter_context(running(*munged, stderr=subprocess.STDOUT, **quiet))
            wait_for((home / "munge.socket").exists, 30)
            for daemon in ("slurmctld", "slurmd"):
                stack.enter_context(running(daemon, "-D", stderr=subprocess.STDOUT, **quiet))
            wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", 30)
        except TimeoutError:
            sys.exit(f"Slurm did not start:\n{(home / 'daemons.log').read_text()}")
        stack.callback(empty_the_queue)
        yield


def empty_the_queue() -> None:
    """Cancel all jobs, and wait until they are gone."""
    ask("scancel", "--partition=all")
    wait_for(lambda: not ask("squeue", "--noheader"))


@contextmanager
def running(*command: Any, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Run `command` for the duration of the context, and then terminate it."""
    # A separate session keeps Ctrl-C from the process, so this script sets the order of stopping.
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def ask(*command: str) -> str:
    """Run `command`, and return its standard output."""
    return subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout.strip()


def wait_for(condition: Callable[[], bool], seconds: float = PATIENCE) -> None:
    """Poll until `condition` holds, or raise TimeoutError after `seconds`."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"nothing happened for {seconds} seconds")
        time.sleep(0.5)


def free_port() -> int:
    """Return a TCP port that is free on loopback."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


if __name__ == "__main__":
    main()
