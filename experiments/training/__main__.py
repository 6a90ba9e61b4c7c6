"""The command behind `make train`."""

import argparse
from pathlib import Path

from experiments.errors import one_line_errors
from rrpcp.bayes.models.video.network import SHIPPED
from rrpcp.tracking import PREDICTIONS


def main() -> None:
    """Train a network as the command line asks, and write it as an ONNX file."""
    parser = argparse.ArgumentParser(description="Train the network of bayes on generated clips.")
    parser.add_argument("--out", type=Path, default=SHIPPED, help="default: the library's own file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clips", type=int, default=4800)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--start", type=Path, help="an ONNX file to carry on from")
    parser.add_argument(
        "--prediction", choices=PREDICTIONS, default="kalman", help="for an ablation"
    )
    parser.add_argument("--no-subspace", action="store_true", help="for an ablation")
    given = parser.parse_args()
    if min(given.clips, given.cores) < 1:
        parser.error("--clips and --cores must be at least 1")
    with one_line_errors():
        # These imports are late so that --help works without PyTorch.
        from experiments.training.fit import Trainer
        from experiments.training.unet import export

        given.out.parent.mkdir(parents=True, exist_ok=True)
        settings = {"prediction": given.prediction, "subspace": not given.no_subspace}
        network = Trainer(given.seed, given.clips, given.cores, settings, given.start).train()
        export(network, given.out)
        print(f"Wrote {given.out}")


if __name__ == "__main__":
    main()
