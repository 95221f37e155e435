# All that lowermost needs, from conda. Create and activate it, then: pip install --no-deps .
name: lowermost
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - basemap-data>=2
  - cartopy>=0.23
  - cmcrameri
  - fonttools
  - h5py>=3.10
  - jinja2
  - llvmlite
  - lxml
  - markupsafe
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2
  - obspy>=1.5
  - pandas>=2.2
  - pillow
  - psutil
  - pydantic>=2.8
  - pymseed>=1
  - python-dateutil
  - pyyaml
  - requests
  - scipy>=1.15
  - snakemake>=9.20,<10
  - snakemake-executor-plugin-slurm
  - threadpoolctl
  - tqdm
  - xarray>=2025.1
