"""Makes the network that `bayes` runs on pictures, from generated clips alone: `make train`."""
