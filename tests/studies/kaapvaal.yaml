# Two earthquakes at the Kaapvaal array: radial SAC files, already band-passed, in unknown units.
study: kaapvaal
events: ../shared/data/waveforms/kaapvaal/*.CMTSOLUTION
archive:
  waveforms: ../shared/data/waveforms/kaapvaal/{year}{month}{day}
  units: unknown
picks:
  pairs: [SKKS-SKS]
migration:
  skks:
    phase: SKKS
