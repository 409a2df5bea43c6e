# Continuous activity: Li, Shrestha, Heidari, Le Kernec and Fioranelli, IEEE Sensors Journal 20(3),
# 2020, and section 6.1 of Li's thesis.
# docs/sequences.md lists where this recipe departs from them, and why.

scene: routine

denoise:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
  uwb: *echoes
  doppler:
  acc: &inertial
    chebyshev_band_pass: {low_hz: null, high_hz: 20}
  gyro: *inertial
  mag: *inertial

windows: {length_s: 4, hop_s: 2}

extract:
  doppler: &spectrogram
    centroid:
    bandwidth:
    texture:
    svd: {vectors: 1}
  fmcw: *spectrogram
  uwb: *spectrogram
  acc: &axes
    norm:
    mean:
    std:
    variance:
    rms:
    median_deviation:
    quantiles:
    skewness:
    kurtosis:
    autocorrelation:
    cross_correlation:
    band_powers:
    coefficient_sum:
    spectral_entropy:
  gyro: *axes
  mag: *axes

frames:
  step_s: 0.2
  features:
    doppler: &curves
      doppler_curves:
    fmcw: *curves
    uwb: *curves
    acc:
      level:
      ripple: {floor: 0.03}
    gyro:
      level:
      ripple: {floor: 0.005}
    mag:
      level:
      ripple: {floor: 0.2}

train:
  headline: bilstm
  models:
    bilstm:
      reads: frames
      classifier: bilstm
      split_sensor: false
      fusion:
        hybrid_13:
        soft_vote:
        weighted_soft_vote:
        majority_vote:
        recall_combiner:
        naive_bayes_combiner:
        hybrid_3:
        hybrid_21:
    windows:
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
