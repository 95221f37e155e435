# Raw records that DSMsynTI computed in PREM: every residual is 0, and there is nothing to image.
study: peer-prem
reference_model: ../shared/data/peer/prem.poly
events: ../shared/data/peer/prem/events.cmtsolution
archive:
  waveforms: ../shared/data/peer/prem/waveforms/{event}.mseed
  metadata: ../shared/data/peer/prem/stations.xml
picks:
  pairs: [ScS-S, sScS-sS, S-SKS, SKKS-SKS]
corrections:
  ellipticity: false  # the peer's Earth is a sphere
waveform_inversion:
  voxels:
    grid: {size: 10, layer: 50, height: 400}
migration:
  scs:
    phase: ScS
  skks:
    phase: SKKS
