# FallDeFi: Palipana, Rojas, Agrawal and Pesch, Proc. ACM IMWUT 1(4), 2017.
# docs/methods/falldefi.md lists where this recipe departs from the paper, and why.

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
  model: robust
  environments: true
  rates_hz: [800, 600, 400, 200, 15]

# What `harflow reproduce falldefi` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Palipana et al. (2017), FallDeFi
  data: 3 people, 326 falls and 744 other events in five rooms, with CSI at 1 kHz
  protocol: holdout
  sensors: {Wi-Fi: csi}
  experiments:
    features:
      title: "Figures 15, 16 and 18: the original and the selected features"
      note: >-
        Its figures are of classes that SMOTE has balanced, so compare them with balanced accuracy
        too. It gives above 0.93 for the original features in one room, and 0.55 to 0.80 in another.
      measures: &four [accuracy, balanced_accuracy, fall_f1, fall_precision, fall_sensitivity]
      all_rows: {uses: Wi-Fi}
      rows:
        original, same room (A, A): {model: original, split: within_environments}
        original, another day (A, B): {model: original, split: across_days}
        original, another room: {model: original, split: across_environments}
        the paper's four, same room (A, A):
          {model: robust, split: within_environments, by: environment, published: 0.889}
        the paper's four, another day (A, B):
          {model: robust, split: across_days, by: environment, published: 0.809}
        the paper's four, another room:
          {model: robust, split: across_environments, by: environment, published: 0.801}
        selected in each fold, same room (A, A): {model: selected, split: within_environments}
        selected in each fold, another day (A, B): {model: selected, split: across_days}
        selected in each fold, another room: {model: selected, split: across_environments}
    baselines:
      title: "Table 4: FallDeFi, CARM and RTFall"
      note: FallDeFi has the paper's four features. Another room stands for its case Lab, A+B.
      measures: [accuracy, balanced_accuracy, fall_f1, fall_precision, fall_sensitivity, false_positive_rate]
      all_rows: {uses: Wi-Fi}
      rows:
        FallDeFi, same room (A, A):
          model: robust
          split: within_environments
          published: {accuracy: 0.8890, fall_f1: 0.9024, fall_precision: 0.8665, fall_sensitivity: 0.9433, false_positive_rate: 0.1492}
        FallDeFi, another day (A, B):
          model: robust
          split: across_days
          published: {accuracy: 0.8090, fall_f1: 0.8234, fall_precision: 0.7612, fall_sensitivity: 0.9048, false_positive_rate: 0.2787}
        FallDeFi, another room:
          model: robust
          split: across_environments
          published: {accuracy: 0.8010, fall_f1: 0.8015, fall_precision: 0.7895, fall_sensitivity: 0.8156, false_positive_rate: 0.2156}
        CARM, same room (A, A):
          recipe: carm
          split: within_environments
          published: {accuracy: 0.7785, fall_f1: 0.7641, fall_precision: 0.7673, fall_sensitivity: 0.8032, false_positive_rate: 0.2463}
        CARM, another day (A, B):
          recipe: carm
          split: across_days
          published: {accuracy: 0.7568, fall_f1: 0.7715, fall_precision: 0.7360, fall_sensitivity: 0.8170, false_positive_rate: 0.3034}
        CARM, another room:
          recipe: carm
          split: across_environments
          published: {accuracy: 0.6426, fall_f1: 0.5834, fall_precision: 0.6790, fall_sensitivity: 0.5307, false_positive_rate: 0.2455}
        RTFall, same room (A, A):
          recipe: rtfall
          split: within_environments
          published: {accuracy: 0.8096, fall_f1: 0.8245, fall_precision: 0.8001, fall_sensitivity: 0.8520, false_positive_rate: 0.2400}
        RTFall, another day (A, B):
          recipe: rtfall
          split: across_days
          published: {accuracy: 0.5935, fall_f1: 0.5772, fall_precision: 0.5663, fall_sensitivity: 0.6281, false_positive_rate: 0.4552}
        RTFall, another room:
          recipe: rtfall
          split: across_environments
          published: {accuracy: 0.5114, fall_f1: 0.5700, fall_precision: 0.5140, fall_sensitivity: 0.6782, false_positive_rate: 0.6591}
    times:
      title: "Table 5: processing time"
      note: >-
        These are on one core of the machine that made this page, and leave out reading the file.
        The paper's are of MATLAB on its own machine, at 1 kHz.
      steps:
        amplitude or phase: [csi_amplitude, interpolate, phase_difference, resample]
        denoising: [wavelet_denoise, phase_activity]
        PCA and spectrogram: component_spectrogram
        features and classification: [remove_noise, classify]
      all_rows: {uses: Wi-Fi}
      rows:
        FallDeFi:
          model: robust
          published: {amplitude or phase: 0.282, denoising: 0.018, PCA and spectrogram: 0.022, features and classification: 0.3, total: 0.622}
        CARM:
          recipe: carm
          published: {amplitude or phase: 0.282, denoising: 0, PCA and spectrogram: 0.022, features and classification: 0.3, total: 0.604}
        RTFall:
          recipe: rtfall
          published: {amplitude or phase: 0.29, denoising: 0.001, PCA and spectrogram: 0, features and classification: 0.05, total: 0.341}
    classifiers:
      title: "Figure 11: classifiers"
      note: This and what follows have the paper's four features, within each room. Its SVM was best.
      measures: *four
      all_rows: &usual {uses: Wi-Fi, model: robust, split: within_environments}
      rows:
        SVM:
        logistic regression: {change: {classifier: logistic_regression, grid: {}}}
        naive Bayes: {change: {classifier: naive_bayes, grid: {}}}
        random forest: {change: {classifier: random_forest, grid: {trees: 25}}}
    denoising:
      title: "Figure 12: with and without wavelet denoising"
      note: The paper gains 0.05 to 0.10 from it. Under about 90 Hz it has no level to work on.
      measures: *four
      all_rows: *usual
      rows:
        with:
        without: {set: {denoise: {csi: {wavelet_denoise: false}}}}
    variance:
      title: "Figure 13: the variance that the principal components capture"
      note: The paper does best at 0.95.
      measures: balanced_accuracy
      vary:
        label: share of the variance
        key: set.denoise.csi.component_spectrogram.captured
        values: [0.85, 0.9, 0.95, 0.99]
      rows: {FallDeFi: *usual}
    rates:
      title: "Figure 14: the packet rate"
      note: The paper holds its figures down to 600 packets a second, and tries none under 200.
      measures: balanced_accuracy
      vary: {label: packets a second, key: rate_hz, values: [15, 20, 50, 100, 200, 400, 600, 800, 1000]}
      rows: {FallDeFi: *usual}
