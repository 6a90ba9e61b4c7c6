"""Short, varied clips with exact masks, made from a seed. `clip.py` shows how the parts fit.

Pictures are float32 (rows, columns, 3) in 0..255. Points are (x, y), as OpenCV has them.
"""

from experiments.training.clips.clip import BACKGROUND, OBJECT, SHAPE, UNSCORED, Clip

__all__ = ["BACKGROUND", "OBJECT", "SHAPE", "UNSCORED", "Clip"]
