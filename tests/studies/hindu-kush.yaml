# One earthquake, given by strike, dip and rake, at 31 stations in southern Africa: SAC files of displacement.
study: hindu-kush
events: ../shared/data/waveforms/hindu-kush-1997/event.csv
archive:
  waveforms: ../shared/data/waveforms/hindu-kush-1997/*.sac
  units: displacement
picks:
  pairs: [ScS-S, sScS-sS]
waveform_inversion:
  voxels: {}
  three:
    band: [16, 100]
    data: {components: [T, R, Z]}
    parameters: [vsh, vsv, vp]
    grid: {size: 10, layer: 100, height: 400}
