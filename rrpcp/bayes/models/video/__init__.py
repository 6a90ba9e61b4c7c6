"""What a camera's pictures add to the Bayesian method. `model.py` shows how the parts fit.

The background is modelled on cells of a few pixels, in the view that the camera had when the model
was last anchored. Images here are float32 (rows, columns), and planes are three images: luma and
two of chroma.
"""
