# Radar with wearables: Li, Shrestha, Heidari, Le Kernec and Fioranelli, IEEE J-ERM 2(2), 2018, and
# chapters 3 to 5 of Li's thesis (Glasgow, 2021).
# docs/multisensory.md lists where this recipe departs from them, and why.

denoise:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler:
  uwb: *echoes
  cw:
    range_time:
    resample: {rate_hz: 1000}
    moving_target_filter:
    micro_doppler:
  doppler:
  acc: &inertial
    chebyshev_band_pass: {low_hz: null, high_hz: 10}  # The thesis has 0.4, which removes posture.
  gyro: *inertial
  mag: *inertial

extract:
  doppler: &spectrogram
    centroid:
    bandwidth:
    texture:
    energy_curve:
    envelopes:
    svd:
    dct:
    lpc:
    cadence:
    cepstrum:
  cw: *spectrogram
  # The mean is that of each curve from the range-Doppler maps.
  fmcw: &with_range
    <<: *spectrogram
    mean:
  uwb: *with_range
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

train:
  headline: svm
  models:
    svm: &svm
      prepare:
        impute:
        standardise:
        fisher_score: {keep: 0.65}
      classifier: polynomial_svm
      grid:
        degree: [2]
        c: [1, 10]
    knn:
      <<: *svm
      classifier: knn
      grid: {}
    decisions:
      <<: *svm
      fusion:
        soft_vote:
        weighted_soft_vote:
        log_opinion_pool:
        fuzzy_logic:
        majority_vote:
        weighted_vote:
        svm_knn_vote:
        recall_combiner:
        naive_bayes_combiner:
