# FallDeFi: Palipana, Rojas, Agrawal and Pesch, Proc. ACM IMWUT 1(4), 2017.
# docs/falldefi.md lists where this recipe departs from the paper, and why.

scene: home

denoise:
  csi:
    csi_amplitude:
    interpolate:
    wavelet_denoise: {wavelet: sym3, above_hz: 31.25}
    component_spectrogram: {captured: 0.95, window_s: 0.512, hop_s: 0.256}
    remove_noise: {k: 4.3, noise_hz: 200}

segment:
  csi:
    power_bursts: {join_s: 0.5}

extract:
  csi:
    frequency_curves:
    band_entropy: {edges_hz: [1, 10, 30]}
    fractal_dimension:
    burst:

train:
  target: falls
  headline: original
  models:
    original: &svm
      prepare:
        impute:
        standardise:
        smote:
      classifier: rbf_svm
      grid:
        c: [1, 10, 100]
        gamma: [0.5, 2]
      inner_folds: 5
    robust:
      <<: *svm
      features: ["*.duration_s", "*.from_1_hz", "*.from_10_hz", "*.fractal_dimension"]
    selected:
      <<: *svm
      prepare:
        impute:
        standardise:
        environment_selection:
        smote:

studies:
  environments: true
  rates_hz: [800, 600, 400, 200, 15]
