# One deep earthquake at 27 Canadian stations: SAC files of velocity, already rotated.
study: bolivia
events: ../shared/data/waveforms/bolivia-2004/C031704A.CMTSOLUTION
archive:
  waveforms: ../shared/data/waveforms/bolivia-2004/*.031704A.?
  units: velocity
picks:
  pairs: [ScS-S, S-SKS]
waveform_inversion:
  voxels:
    data: {distance: [60, 100]}
    grid: {size: 10, layer: 100, height: 400}
    solver: cg
  horizontal:
    band: [16, 100]
    data: {components: [T, R], distance: [60, 100]}
    parameters: [vsh, vsv]
    grid: {size: 10, layer: 100, height: 400}
  to-200: {}
  to-50:
    band: [12.5, 50]
  firm:
    grid: {size: 10, layer: 100, height: 400}
    priors: {echoes: {usual: 0.0001, factor: 1}, shared_steady: {usual: 0.03, factor: 1}}
migration:
  scs:
    phase: ScS
