# One earthquake at 109 km depth and 30 stations at 47° to 53°, where sS comes 45 s after a weak S and is twice as high.
study: peru
events: ../shared/data/waveforms/peru-2010/event.ndk
archive:
  waveforms: ../shared/data/waveforms/peru-2010/*.sac
  units: velocity
picks:
  pairs: [ScS-S]
waveform_inversion:
  voxels: {}
