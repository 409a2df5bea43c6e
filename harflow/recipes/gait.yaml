# Gait with a network of radars: sections 6.2 and 4.3.1 of Li's thesis (Glasgow, 2021).
# docs/methods/sequences.md lists where this recipe departs from it, and why.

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
      slope:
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
      grid: {crop_s: 4, context_s: 8, units: 32, min_batches: 24}
      split_sensor: false
      fusion:
        naive_bayes_combiner:
    ranges:
      <<: *network
      features: ["*.displacement", "*.dispersion"]
      fusion: {}
      compare_sensors: alone
    trilateration:
      <<: *network
      features: site.position.*
      fusion: {}
    worn:
      <<: *network
      features: ["*.tilt.*", "average.*"]
      fusion: {}
    svm:
      prepare: &backward
        impute:
        standardise:
        fisher_score: {keep: 80}
        sequential_selection: {direction: backward, folds: 3, patience: 2, rows: 500}
      classifier: polynomial_svm
      grid:
        degree: 2
        c: 10
      inner_folds: 2
      compare_sensors: alone
    forest: &forest
      prepare:
        impute:
      classifier: random_forest
      inner_folds: 2
    selected_forest:
      <<: *forest
      prepare: *backward
      compare_sensors: alone

# What `harflow reproduce gait` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Li (2021), section 6.2, gait with a network of radars
  data: 14 people and 12 gaits, alone and in sequence, with one FMCW and three UWB radars
  protocol: loso
  sensors: {radar: [fmcw, uwb, doppler], three radars at known positions: position}
  experiments:
    networks:
      title: "Figures 6.21, and 6.23 to 6.29: Bi-LSTMs on Doppler, range and position"
      note: >-
        The published figures are of gaits in sequence, and for one radar they are of its best. On
        single gaits the thesis has 0.924 for Doppler, 0.844 for range and 0.953 for trilateration.
      all_rows: {by: subject}
      rows:
        Doppler of one radar: {each: radar, published: 0.854}
        Doppler, fused by naive Bayes:
          {uses: radar, rule: naive_bayes_combiner, by: [class, subject], published: 0.93}
        range of one radar: {model: ranges, each: radar, published: 0.837}
        ranges of all radars: {model: ranges, uses: radar}
        trilateration:
          {model: trilateration, uses: three radars at known positions, by: [class, subject], published: 0.91}
    svm_features:
      title: "Figure 6.19 (a): backward selection for an SVM on each radar"
      note: >-
        Each fold selects on its training subjects, where the thesis selects on everyone. Its best is
        0.69, with 20 of the FMCW radar's 57 features.
      vary: &counts {label: features kept, key: n_features, values: [2, 5, 10, 20, 30, 40]}
      rows: {SVM: {model: svm, each: radar}}
    forest_features:
      title: "Figure 6.19 (b): backward selection for a random forest on each radar"
      note: An SVM judges which feature to drop, as a forest would take hours.
      vary: *counts
      rows: {forest: {model: selected_forest, each: radar}}
    fused_features:
      title: "Figure 6.19 (c): backward selection on the features of all radars"
      note: It starts from the 80 best by Fisher score.
      vary: {<<: *counts, values: [2, 5, 10, 20, 40, 64, 80]}
      all_rows: {uses: radar}
      rows:
        SVM: {model: svm, published: {64: 0.806}}
        forest: {model: selected_forest}
