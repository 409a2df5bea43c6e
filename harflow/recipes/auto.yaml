# harflow's own method: physical curves, random convolutions, and a ridge model.
# docs/methods/auto.md explains it. Its defaults are for kinds of sensor, and never for a data set.

scene: room

denoise:
  csi:
    # How still the room is beside a movement tells of the posture, so much of it is kept.
    trim_rest: {margin_s: 4, pad_s: 4}
    channel_curves: {extended: true}
  acc:
    trim_rest: &padded {pad_s: 2}
    acceleration_curves: {extended: true}
  gyro:
    trim_rest: *padded
    at_rate:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
    trim_rest:
    speed_curves:
  uwb: *echoes
  cw:
    range_time:
    resample: {rate_hz: 1000}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
    trim_rest:
    speed_curves:
  doppler:
    trim_rest:
    speed_curves:
  raw:
    trim_rest: *padded
    at_rate:
    standardise_channels:

combine:
  rotation_curves:

frames:
  step_s: 0.32
  whole_clips: true
  features:
    csi:
      # The signs of the other curves depend on where the antennas stand.
      convolutions:
        thresholds: [0.03, 1.5]
        invariant: &any_room [change_*, slope_*, far_*, away, rhythm_*, relative_*, return_*, sway_*]
      clip_statistics: {curves: *any_room}
    fmcw: &radar
      convolutions: {phases: true}
      clip_statistics:
    uwb: *radar
    cw: *radar
    doppler: *radar
    raw: *radar
    acc: &worn
      # A worn sensor is quiet enough for small thresholds.
      convolutions:
        {thresholds: [0.003, 2], span_s: 4, clip_kernels: 1250, frame_kernels: 300, phases: true}
      clip_statistics:
    rotation: *worn

# On worn sensors the alarm is that of the recipe falls.
candidates:
  denoise:
    acc:
      impact_curves:
  trigger:
    acc:
      impacts:

train:
  headline: ridge
  models:
    ridge:
      reads: frames
      classifier: ridge
      # Without scaling, the features of how a sensor is turned vary most, and drown the others.
      grid: {discriminant: true, standardise: [[acc, rotation]]}
      compare_sensors: true
    detector:
      reads: candidates
      classifier: candidate_ridge
