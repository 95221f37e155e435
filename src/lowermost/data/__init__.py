"""Events, stations, tables of times, downloads, local archives and response removal."""
