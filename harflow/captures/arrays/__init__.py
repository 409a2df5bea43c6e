"""Files of named arrays, which hold a table or CSI: Parquet, NumPy, MATLAB and HDF5."""
