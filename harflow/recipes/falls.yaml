# harflow's fall alarm: a trigger proposes candidates, and a classifier judges a few seconds of each.
# docs/methods/falls.md explains it. Its defaults are for kinds of sensor, and never for a data set.

scene: home

denoise:
  acc:
    impact_curves:
  csi:
    channel_curves:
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

candidates:
  trigger:
    acc:
      impacts:
    csi:
      motion_bursts: {channel: change_3, above: -0.7}
    fmcw: &spread_of_speed
      motion_bursts: {channel: level_2, above: 1}
    uwb: *spread_of_speed
    cw: *spread_of_speed
    doppler: *spread_of_speed

train:
  target: falls
  headline: detector
  models:
    detector:
      reads: candidates
      classifier: candidate_ridge
