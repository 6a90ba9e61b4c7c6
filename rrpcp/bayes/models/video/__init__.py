"""The model of video from a camera. `model.py` shows how the parts fit together.

The background is modelled on cells, which are squares of a few pixels. It is kept in a reference
view, which is the view that the camera had when the model was last anchored. In this package, an
image is a float32 array of (rows, columns), and "planes" are three images: luma and two of chroma.
"""
