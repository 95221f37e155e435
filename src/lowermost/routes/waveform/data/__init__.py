"""The windows of records that a waveform inversion fits, and its grid."""
