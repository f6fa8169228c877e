"""NWB files, in HDF5 or Zarr."""
