"""The learned decision: a small U-Net, run by onnxruntime. `experiments/training/` makes it."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

from rrpcp.base.arrays import Floats
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.video.features import COUNT

SHIPPED = Path(__file__).with_name("network.onnx")
STRIDE = 8  # cells: the sides of its input are multiples of this


@stored
class Network:
    """From each cell's features to its three weights in `edges.py`.

    Args:
        path: An ONNX file, or None for the one that ships with the library.
    """

    def __init__(self, path: str | Path | None) -> None:
        if path is not None and not Path(path).expanduser().is_file():
            raise ValueError(f"weights must be an ONNX file; there is none at {path}")
        self._graph = None if path is None else Path(path).expanduser().read_bytes()
        try:
            (features,) = _session(self._graph).get_inputs()
            fits = features.shape[1] == COUNT
        except ImportError:
            raise
        except Exception:  # onnxruntime's errors share no other base
            fits = False
        if not fits:
            raise ValueError(f"{path or SHIPPED} is not a network that this version has trained")

    def __call__(self, features: Floats) -> Floats:
        return _session(self._graph).run(None, {"features": features[None]})[0][0]


@lru_cache(maxsize=2)
def _session(graph: bytes | None) -> Any:
    # Without this, importing onnxruntime stores a device id and uploads usage data. The call below
    # comes too late for that, and covers a program that had already imported onnxruntime.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime  # It is slow to load, and only video needs it.

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would plan anew for each size of input
    content = SHIPPED.read_bytes() if graph is None else graph
    return onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
