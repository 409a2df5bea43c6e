# Hand gestures with UWB radar and a pressure bracelet: chapter 7 of Li's thesis (Glasgow, 2021).
# docs/methods/sequences.md lists where this recipe departs from it, and why.

scene: gestures

denoise:
  uwb:
    range_time: {farthest_m: 1.5}
    moving_target_filter: {cutoff_hz: 1}
    micro_doppler: {window_s: 0.3, overlap: 0.9, widest_hz: 50}
  raw:
    standardise_channels: {over: subject}

windows: {length_s: 1.5, hop_s: 0.5}

extract:
  uwb:
    centroid:
    bandwidth:
    texture:
    svd: {vectors: 1}
  raw:
    extent:
    cross_correlation: {max_lag_s: 0.5}
    level_change: {window_s: 0.4}
    mean:

train:
  headline: fused
  models:
    fused:
      prepare:
        impute:
        standardise:
        sequential_selection: {direction: forward, folds: 3, rows: 600, c: 10}
      classifier: polynomial_svm
      grid:
        degree: 2
        c: 10
      fusion:
        enhancer_naive_bayes:
        enhancer:
        soft_vote:

# What `harflow reproduce gesture` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Li (2021), chapter 7, hand gestures
  data: 10 people, 4 held gestures and 6 transitions, with a UWB radar and a pressure bracelet
  protocol: loso
  sensors: {radar: uwb, bracelet: raw}
  experiments:
    held:
      title: "Figures 7.4, 7.6, 7.10 and 7.14: held gestures"
      note: >-
        A transition is a label such as fist_to_open or 0-5, and any other is a held gesture. Taking
        one kind for the other is an error here, which the thesis's fixed time slots rule out.
      all_rows: {except_labels: &transitions ["*_to_*", "* to *", "*-*", "*>*"], by: [class, subject]}
      rows:
        bracelet, all features: {uses: bracelet, change: &all_features {prepare: {impute: , standardise: }}}
        bracelet, after forward selection: {uses: bracelet, published: 0.829}
        with the radar's help: {uses: &both [radar, bracelet], rule: enhancer, published: 0.914}
        and the naive Bayes combiner: {uses: *both, rule: enhancer_naive_bayes}
    transitions:
      title: "Figures 7.3, 7.5, 7.7 and 7.12 to 7.14: transitions"
      all_rows: {labels: *transitions, by: [class, subject]}
      rows:
        bracelet, all features: {uses: bracelet, change: *all_features}
        bracelet, after forward selection: {uses: bracelet}
        radar, all features: {uses: radar, change: *all_features}
        radar, after forward selection: {uses: radar, published: 0.8}
        with the bracelet's help: {uses: *both, rule: enhancer, published: 0.933}
        and the naive Bayes combiner: {uses: *both, rule: enhancer_naive_bayes, published: 0.95}
    radar_weight:
      title: "Figure 7.9: the radar's weight in a held gesture"
      note: The recipe learns this weight on training subjects. The best point here is optimistic.
      vary:
        label: weight, where the bracelet's is 1
        key: set.train.models.fused.fusion.enhancer.radar_weight
        values: &weights [0, 0.5, 1, 2, 4]
      rows: {held gestures: {uses: *both, rule: enhancer, except_labels: *transitions}}
    bracelet_weight:
      title: "Figure 7.11: the bracelet's weight in a transition"
      vary:
        label: weight, where the radar's is 1
        key: set.train.models.fused.fusion.enhancer.wearable_weight
        values: *weights
      rows: {transitions: {uses: *both, rule: enhancer, labels: *transitions}}
