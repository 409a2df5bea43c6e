# Radar with wearables: Li, Shrestha, Heidari, Le Kernec and Fioranelli, IEEE J-ERM 2(2), 2018, and
# chapters 3 to 5 of Li's thesis (Glasgow, 2021).
# docs/methods/multisensory.md lists where this recipe departs from them, and why.

denoise:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler: {keep_maps: true}
    trim_rest:
  uwb: *echoes
  cw:
    range_time:
    resample: {rate_hz: 1000}
    moving_target_filter:
    micro_doppler:
    trim_rest:
  doppler:
    trim_rest:
  acc: &inertial
    trim_rest:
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
  fmcw: &with_range
    <<: *spectrogram
    range_doppler:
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

# What `harflow reproduce multisensory` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Li et al. (2018), and chapter 5 of Li's thesis
  data: >-
    9 people and 10 activities, with an FMCW radar and an IMU on the wrist; section 5.2 of the
    thesis has 20 people
  protocol: kfold
  sensors:
    radar: [fmcw, uwb, cw, doppler]
    IMU: [acc, gyro, mag]
    accelerometer: acc
    gyroscope: gyro
    magnetometer: mag
  experiments:
    sensors:
      title: "Table III: each sensor, with all its features"
      note: Where the data has a sensor at several positions, a row uses them all.
      all_rows: {change: &all_features {prepare: &scaled {impute: , standardise: }}}
      rows:
        accelerometer, SVM: {uses: accelerometer, published: 0.852}
        accelerometer, KNN: {uses: accelerometer, model: knn, published: 0.796}
        gyroscope, SVM: {uses: gyroscope, published: 0.841}
        gyroscope, KNN: {uses: gyroscope, model: knn, published: 0.796}
        magnetometer, SVM: {uses: magnetometer, published: 0.804}
        magnetometer, KNN: {uses: magnetometer, model: knn, published: 0.696}
        IMU, SVM: {uses: IMU, published: 0.893}
        IMU, KNN: {uses: IMU, model: knn, published: 0.852}
        radar, SVM: {uses: radar, published: 0.779}
        radar, KNN: {uses: radar, model: knn, published: 0.707}
    selection_imu:
      title: "Table IV: ways to select the IMU's features"
      note: >-
        The rankings keep the share that was the paper's best. Forward selection starts from the 177
        best by Fisher score, and judges on 300 rows, which is the size of the paper's data. The
        paper's seconds are of its whole search, on its own machine.
      measures: &cost [accuracy, n_features, fold_s]
      all_rows: {uses: IMU}
      rows:
        Fisher score, SVM:
          change: {prepare: {<<: *scaled, fisher_score: {keep: 0.41}}}
          published: {accuracy: 0.907, n_features: 73, fold_s: 1448}
        Fisher score, KNN:
          model: knn
          change: {prepare: {<<: *scaled, fisher_score: {keep: 0.43}}}
          published: {accuracy: 0.882, n_features: 76, fold_s: 220.2}
        Relief-F, SVM:
          change: {prepare: {<<: *scaled, relief_f: {keep: 0.93}}}
          published: {accuracy: 0.911, n_features: 164, fold_s: 1210.7}
        Relief-F, KNN:
          model: knn
          change: {prepare: {<<: *scaled, relief_f: {keep: 0.33}}}
          published: {accuracy: 0.893, n_features: 58, fold_s: 196.9}
        forward, SVM:
          change: &forward_svm
            prepare: &forward
              <<: *scaled
              fisher_score: {keep: 177}
              sequential_selection: {folds: 3, rows: 300}
            grid: {degree: 2, c: 1}
          published: {accuracy: 0.956, n_features: 35, fold_s: 14489.5}
        forward, KNN:
          model: knn
          change: &forward_knn
            prepare:
              <<: *scaled
              fisher_score: {keep: 177}
              sequential_selection: {folds: 3, rows: 300, judge: knn}
          published: {accuracy: 0.8825, n_features: 69, fold_s: 903.5}
    selection_radar:
      title: "Table V: ways to select the radar's features"
      measures: *cost
      all_rows: {uses: radar}
      rows:
        Fisher score, SVM:
          change: {prepare: {<<: *scaled, fisher_score: {keep: 0.61}}}
          published: {accuracy: 0.788, n_features: 17, fold_s: 220.4}
        Fisher score, KNN:
          model: knn
          change: {prepare: {<<: *scaled, fisher_score: {keep: 0.61}}}
          published: {accuracy: 0.741, n_features: 17, fold_s: 30.6}
        Relief-F, SVM:
          change: {prepare: {<<: *scaled, relief_f: {keep: 0.71}}}
          published: {accuracy: 0.74, n_features: 20, fold_s: 213.1}
        Relief-F, KNN:
          model: knn
          change: {prepare: {<<: *scaled, relief_f: {keep: 0.64}}}
          published: {accuracy: 0.67, n_features: 18, fold_s: 24.2}
        forward, SVM:
          change: *forward_svm
          by: class
          published: {accuracy: 0.856, n_features: 20, fold_s: 1316.7}
        forward, KNN:
          model: knn
          change: *forward_knn
          published: {accuracy: 0.798, n_features: 19, fold_s: 32}
    selected_features:
      title: "Figure 2, and the thesis's 5.3: accuracy against the number of selected features"
      note: >-
        The paper selects on all its data. Here each fold selects on its training recordings, and is
        scored on the others.
      vary: &counts
        label: features, by forward selection
        key: n_features
        values: [1, 2, 3, 5, 10, 15, 20, 25, 31, 35, 40]
      rows:
        IMU, SVM: {uses: IMU, change: *forward_svm, published: {35: 0.956}}
        IMU, KNN: {uses: IMU, model: knn, change: *forward_knn}
        radar, SVM: {uses: radar, change: *forward_svm, published: {20: 0.856}}
        radar, KNN: {uses: radar, model: knn, change: *forward_knn}
        radar + IMU, SVM: {uses: [radar, IMU], change: *forward_svm, published: {31: 0.974}}
    fusion:
      title: "Tables VI to VIII, and figure 5: fusing the radar and the IMU"
      measures: [accuracy, fall_specificity]
      all_rows: {uses: [radar, IMU], change: {<<: *forward_svm, inner_folds: 2}}
      rows:
        their features: {by: class, published: 0.974}
        logarithmic opinion pool: {model: decisions, rule: log_opinion_pool, published: 0.967}
        fuzzy logic: {model: decisions, rule: fuzzy_logic, published: 0.948}
        the vote of SVMs and KNNs: {model: decisions, rule: svm_knn_vote, by: class, published: 0.978}
    magnetometer:
      title: "The thesis's table 5.7 and figure 5.18: a magnetometer and a radar"
      note: The published figure for unseen subjects is an accuracy.
      protocol: holdout
      measures: [accuracy, balanced_accuracy, macro_f1]
      rows:
        radar, SVM after selection:
          {uses: radar, change: *forward_svm, by: subject, published: {balanced_accuracy: 0.917, macro_f1: 0.914}, published_unseen: 0.885}
        magnetometer, SVM after selection:
          {uses: magnetometer, change: *forward_svm, by: subject, published: {balanced_accuracy: 0.932, macro_f1: 0.92}, published_unseen: 0.798}
        both, SVM:
          {uses: &both [radar, magnetometer], change: *all_features, published: {balanced_accuracy: 0.966, macro_f1: 0.967}}
        both, SVM after selection:
          {uses: *both, change: *forward_svm, by: [class, subject], published: {balanced_accuracy: 0.983, macro_f1: 0.981}, published_unseen: 0.928}
        radar, neural network:
          uses: radar
          change: &network {prepare: *scaled, classifier: neural_network, grid: {layers: 1}}
          published: {balanced_accuracy: 0.89, macro_f1: 0.893}
        magnetometer, neural network:
          {uses: magnetometer, change: *network, published: {balanced_accuracy: 0.921, macro_f1: 0.922}, published_unseen: 0.798}
        both, neural network:
          {uses: *both, change: *network, published: {balanced_accuracy: 0.972, macro_f1: 0.973}, published_unseen: 0.928}
        both, neural network after selection:
          {uses: *both, change: {<<: *network, prepare: *forward}, published: {balanced_accuracy: 0.979, macro_f1: 0.977}}
    magnetometer_features:
      title: "The thesis's figures 5.10 and 5.11: the magnetometer's rate, and selected features"
      note: A rate above the captures' own adds nothing to them.
      protocol: holdout
      vary: *counts
      all_rows: {change: *forward_svm}
      rows:
        radar + magnetometer: {uses: *both, published: {40: 0.97}}
        magnetometer, as recorded: {uses: magnetometer}
        magnetometer, at 20 Hz: {uses: magnetometer, set: {denoise: {mag: {resample: {rate_hz: 20}}}}}
    neurons:
      title: "The thesis's figures 5.15 and 5.16: the size of the neural network"
      protocol: holdout
      vary: {label: neurons in a layer, key: change.grid.neurons, values: [2, 5, 10, 20, 50]}
      all_rows: {change: *network}
      rows:
        radar: {uses: radar}
        magnetometer: {uses: magnetometer}
        both: {uses: *both}
        both, two layers: {uses: *both, change: {grid: {layers: 2}}}
