# Four stations with two sensors each, a gap, an odd sampling rate and skewed horizontals.
study: primorye
events: ../shared/data/waveforms/primorye-2009/quakeml/*.xml
archive:
  waveforms: ../shared/data/waveforms/primorye-2009/obsd/{event}
  metadata: ../shared/data/waveforms/primorye-2009/stationxml/{event}
