"""Training of the video model's U-Net, on generated clips alone. `make train` runs it."""
