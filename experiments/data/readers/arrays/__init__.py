"""Readers of NumPy, MATLAB and HDF5 files. `choice` decides which array is the recording."""

from experiments.data.readers.arrays.hdf5 import read_hdf5
from experiments.data.readers.arrays.matlab import read_mat
from experiments.data.readers.arrays.numpy_files import read_npy, read_npz
from experiments.data.readers.arrays.stored import reshaped

__all__ = ["read_hdf5", "read_mat", "read_npy", "read_npz", "reshaped"]
