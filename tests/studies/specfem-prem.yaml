# Displacement that SPECFEM3D_GLOBE computed in PREM, with gravity, good to about 10 s: every residual is 0.
study: specfem-prem
reference_model: ../shared/data/peer/prem.poly
events: ../shared/data/specfem-prem/CMTSOLUTION
stations: ../shared/data/specfem-prem/STATIONS
archive:
  waveforms: ../shared/data/specfem-prem/sem
  units: displacement
records:
  band: [12, 200]
synthetics:
  shortest_period: 12
picks:
  pairs: [ScS-S, sScS-sS, S-SKS, SKKS-SKS]
  band: [14, 60]
corrections:
  ellipticity: false  # the Earth of the computation is a sphere
waveform_inversion:
  voxels:
    band: [14, 200]
