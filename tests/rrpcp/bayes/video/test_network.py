import os
import subprocess
import sys


def test_running_the_network_leaves_no_telemetry_in_the_home_folder(tmp_path):
    # onnxruntime keeps quiet by itself where it sees the variables of a CI service.
    kept = {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ}
    code = "from rrpcp.bayes.models.video.network import Network; Network(None)"
    subprocess.run([sys.executable, "-c", code], env=kept | {"HOME": str(tmp_path)}, check=True)
    assert not list(tmp_path.rglob("*"))
