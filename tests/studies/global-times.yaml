# 22,342 real differential times, inverted as Castle et al. (2000) and Kuo et al. (2000) did theirs, and as well as we can.
study: global-times
tables:
  - {path: ../shared/data/times/differential-times.csv, holds: [ellipticity, crust]}
corrections:
  mantle:
    - {path: ../shared/data/models/S362ANI_vs.nc, name: S362ANI}
tomography:
  castle:
    thickness: 290
    data: {pairs: [ScS-S, S-SKS]}
    kernel: fresnel
    basis: {kind: harmonics, degree: 30}
    regularisation: {kind: castle, corner_degree: 15}
    appraisal:
      tests: [checkerboard, harmonic, cylinders, disk, own_model, point, degrees, bootstrap, jackknife]
      compare:
        - {path: ../shared/data/models/SAW24B16_vs.nc, name: SAW24B16}
        - {path: ../shared/data/models/TX2000_dvs.nc, name: TX2000}
      points: {path: ../shared/data/catalogues/hotspots_steinberger2000.dat, name: hotspots}
