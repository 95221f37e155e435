# One deep earthquake at 59 stations in Africa, from raw counts.
study: flores
events: ../shared/data/waveforms/flores-2016/event.xml
archive:
  waveforms: ../shared/data/waveforms/flores-2016/waveforms
  metadata: ../shared/data/waveforms/flores-2016/stations
picks:
  pairs: [S-SKS, ScS-S]
corrections:
  mantle: ../shared/data/models/S40RTS.sph
tomography:
  indian-ocean:
    thickness: 400
    kernel: finite_frequency
    basis: {kind: blocks, size: 4, centre: [-10, 78], radius: 40}
    regularisation: {kind: quelling, lateral_length: 300}
