# Gait with a network of radars: sections 6.2 and 4.3.1 of Li's thesis (Glasgow, 2021).
# docs/sequences.md lists where this recipe departs from it, and why.

scene: gaits

denoise:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler: {overlap: 0.75, padding: 2}
  uwb: *echoes
  doppler:
  acc:
  gyro:

combine:
  trilateration:
    # x, y and height of each radar, by its sensor's name. Add your own.
    positions_m:
      simulated_front: [0, 0, 1]
      simulated_ceiling: [5.5, 2, 2.2]
      simulated_side: [3.5, -3, 1]
  weighted_average:
  kalman_fusion:

windows: {length_s: 4, hop_s: 2}

extract:
  doppler: &spectrogram
    centroid:
    bandwidth:
    texture:
    envelopes:
    svd:
    cadence:
  fmcw: *spectrogram
  uwb: *spectrogram

frames:
  step_s: 0.1
  features:
    doppler:
      doppler_curves:
    fmcw: &radar
      doppler_curves:
      level:
    uwb: *radar
    position: &curves
      level:
    tilt: *curves
    acc: *curves

train:
  headline: doppler
  models:
    doppler: &network
      reads: frames
      features: ["*.centroid", "*.bandwidth", "*.upper", "*.lower"]
      classifier: bilstm
      grid: {crop_s: 4, context_s: 8, units: 32}
      split_sensor: false
      fusion:
        naive_bayes_combiner:
    ranges:
      <<: *network
      features: ["*.displacement", "*.dispersion"]
      fusion: {}
    trilateration:
      <<: *network
      features: site.position.*
      fusion: {}
    worn:
      <<: *network
      features: ["*.tilt.*", "average.*"]
      fusion: {}
    svm:
      prepare:
        impute:
        standardise:
        fisher_score: {keep: 80}
        sequential_selection: {direction: backward, folds: 3, patience: 2, rows: 500}
      classifier: polynomial_svm
      grid:
        degree: 2
        c: 10
      inner_folds: 2
    forest:
      prepare:
        impute:
      classifier: random_forest
      inner_folds: 2
