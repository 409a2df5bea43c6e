# RTFall (Wang et al., IEEE TMC 16(2), 2017), as the baseline that FallDeFi's section 8.4 makes of it.
# docs/methods/falldefi.md lists where this recipe departs from that, and why.

scene: home

denoise:
  csi:
    phase_difference:
    resample: {rate_hz: 100}
    phase_activity: {low_hz: 5, high_hz: 10}

segment:
  csi:
    motion_ends:

extract:
  csi:
    motion_end:

train:
  target: falls
  headline: svm
  models:
    svm:
      prepare:
        impute:
        standardise:
        smote:
      classifier: rbf_svm
      grid:
        c: [1, 10, 100]
        gamma: [0.5, 2]
      inner_folds: 5
