"""Running many independent jobs on Dask, and remembering those that finished."""
