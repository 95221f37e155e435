# One deep earthquake at 59 stations in Africa, from raw counts.
study: flores
events: ../shared/data/waveforms/flores-2016/event.xml
archive:
  waveforms: ../shared/data/waveforms/flores-2016/waveforms
  metadata: ../shared/data/waveforms/flores-2016/stations
picks:
  pairs: [S-SKS, ScS-S]
