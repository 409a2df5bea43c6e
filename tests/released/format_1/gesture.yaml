# Hand gestures with UWB radar and a pressure bracelet: chapter 7 of Li's thesis (Glasgow, 2021).
# docs/sequences.md lists where this recipe departs from it, and why.

scene: gestures

denoise:
  uwb:
    range_time: {farthest_m: 1.5}
    moving_target_filter: {cutoff_hz: 1}
    micro_doppler: {window_s: 0.3, overlap: 0.9, widest_hz: 50}
  raw:
    standardise_channels:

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
