"""netCDF results and typed tables: the one place where each is read or written."""
