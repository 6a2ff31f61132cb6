"""The reader of named arrays: MATLAB, HDF5, NetCDF, .npy and .npz."""
