"""Short, varied video clips with exact masks, generated from a seed. Start with `clip.py`.

Pictures are float32 arrays of shape (rows, columns, 3), with values in 0..255. Points are (x, y),
as in OpenCV. The order of the random draws defines a clip, so reordering them changes every clip.
"""

from experiments.training.clips.clip import BACKGROUND, OBJECT, SHAPE, UNSCORED, Clip

__all__ = ["BACKGROUND", "OBJECT", "SHAPE", "UNSCORED", "Clip"]
