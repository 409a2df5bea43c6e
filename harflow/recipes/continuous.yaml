# Continuous activity: Li, Shrestha, Heidari, Le Kernec and Fioranelli, IEEE Sensors Journal 20(3),
# 2020, and section 6.1 of Li's thesis.
# docs/methods/sequences.md lists where this recipe departs from them, and why.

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

# What `harflow reproduce continuous` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Li et al. (2020), Bi-LSTM for continuous activity
  data: 16 people doing 6 activities in sequence, with an FMCW radar and three IMUs
  protocol: loso
  sensors: {radar: [fmcw, uwb, doppler], IMU: [acc, gyro, mag]}
  experiments:
    networks:
      title: "Figures 8 and 10 to 12: the Bi-LSTM, alone and fused"
      note: The paper's IMU is the one on the wrist.
      all_rows: {by: [class, subject]}
      rows:
        radar: {uses: radar, published: 0.889}
        IMU: {each: IMU, published: 0.891}
        soft fusion: {uses: [radar, IMU], rule: soft_vote, published: 0.947}
        hybrid fusion of 13: {uses: [radar, IMU], rule: hybrid_13, published: 0.958}
    ensembles:
      title: "Figure 9: the number of classifiers in the hybrid fusion"
      note: These are the numbers for two sensors. More sensors make larger ensembles.
      vary:
        label: classifiers
        key: rule
        values: {2: naive_bayes_combiner, 3: hybrid_3, 13: hybrid_13, 21: hybrid_21}
      all_rows: {uses: [radar, IMU]}
      rows:
        naive Bayes combiner: {published: {13: 0.958}}
        recall combiner:
          values: {2: recall_combiner, 3: hybrid_3, 13: hybrid_13, 21: hybrid_21}
          change:
            fusion:
              recall_combiner:
              hybrid_3: &recall {combiner: recall}
              hybrid_13: *recall
              hybrid_21: *recall
    windows:
      title: "Figures 5 and 6: an SVM on sliding windows"
      note: >-
        The paper's windows overlap by 90 %, and these by half. The next curves vary that. It gains
        about 0.06 by adding the wrist's IMU to the radar.
      all_rows: &all_features {model: windows, by: class, change: {prepare: {impute: , standardise: }}}
      rows:
        radar: {uses: radar, published: 0.838}
        IMU: {each: IMU}
        radar + IMU: {uses: radar, each: IMU}
    selected_features:
      title: "Figure 3: backward selection"
      note: >-
        Each fold selects on its training subjects, from the 80 best features by Fisher score. The
        paper starts from all 194, and selects on all its data.
      vary: {label: features kept, key: n_features, values: [5, 10, 20, 30, 40, 50, 57, 70, 80]}
      rows: {all sensors: {model: windows, published: {57: 0.93}}}
    window_length:
      title: "Figure 4: the length of a window"
      note: A window starts every 2 s.
      vary: {label: length (s), key: set.windows.length_s, values: [2, 3, 4, 5]}
      all_rows: {<<: *all_features, by: []}
      rows: &by_sensor
        radar: {uses: radar}
        IMU: {each: IMU}
        radar + IMU: {uses: radar, each: IMU}
    window_overlap:
      title: "Figure 4: the overlap of windows"
      note: The windows are 4 s long. The paper does best with the most overlap.
      vary: {label: overlap (%), key: set.windows.hop_s, values: {0: 4, 50: 2, 75: 1, 90: 0.4}}
      all_rows: {<<: *all_features, by: []}
      rows: *by_sensor
