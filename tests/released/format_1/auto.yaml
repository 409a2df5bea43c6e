# harflow's own method: physical curves, random convolutions, and a ridge model.
# docs/auto.md explains it. Its defaults are for kinds of sensor, and never for a data set.

scene: room

denoise:
  csi:
    channel_curves:
  acc:
    acceleration_curves:
  gyro:
    at_rate:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
    speed_curves:
  uwb: *echoes
  cw:
    range_time:
    resample: {rate_hz: 1000}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
    speed_curves:
  doppler:
    speed_curves:
  raw:
    at_rate:
    standardise_channels:

combine:
  rotation_curves:

frames:
  step_s: 0.32
  whole_clips: true
  features:
    csi: &radio
      convolutions:
    fmcw: *radio
    uwb: *radio
    cw: *radio
    doppler: *radio
    raw: *radio
    acc: &worn
      # A worn sensor is quiet enough for small thresholds.
      convolutions: {thresholds: [0.003, 2], clip_kernels: 1250, frame_kernels: 300}
    rotation: *worn

train:
  headline: ridge
  models:
    ridge:
      reads: frames
      classifier: ridge
      compare_sensors: true
