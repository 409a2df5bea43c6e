# WiWeHAR: Muaaz, Chelli, Abdelgawwad, Català Mallofré and Pätzold, IEEE Access 8, 2020.
# docs/wiwehar.md lists where this recipe departs from the paper, and why.

denoise:
  csi:
    csi_ratio:
    principal_component:
    low_pass: {cutoff_hz: 150}
    spectrogram: {sigma_s: 0.03, hop_s: 0.01}
    mean_doppler_shift:
    resample: {rate_hz: 100}
  acc: &inertial
    magnitude:
    resample: {rate_hz: 100}
    loess: {window_s: 0.125}
  gyro: *inertial
  mag: *inertial

segment:
  csi: &active
    variance_threshold: {window_s: 0.1, min_duration_s: 1.5}
  acc: *active
  gyro: *active
  mag: *active

# A threshold is in the unit of its stream: Hz, m/s², rad/s and µT.
extract:
  csi: &features
    mean:
    variance:
    std:
    skewness:
    mav:
    waveform_length:
    enhanced_mav:
    enhanced_waveform_length:
    weighted_mav_1:
    weighted_mav_2:
    max_fractal_length:
    mean_amplitude_change:
    rms:
    dasdv:
    squared_integral:
    willison_amplitude: {threshold: 0.2}
    zero_crossings: {threshold: 0.02}
    slope_sign_changes: {threshold: 0.02}
    max_abs:
    slope: {window_s: 0.2}
    autocorrelation_peaks: {count: 2}
    spectral_peaks: {count: 10}
    spectral_energy: {bands: 10, band_hz: 1}
  acc:
    <<: *features
    willison_amplitude: {threshold: 0.1}
    slope_sign_changes: {threshold: 0.01}
  gyro:
    <<: *features
    willison_amplitude: {threshold: 0.02}
    slope_sign_changes: {threshold: 0.002}
  mag:
    <<: *features
    willison_amplitude: {threshold: 0.1}
    slope_sign_changes: {threshold: 0.01}
    spectral_energy: false

train:
  headline: svm
  models:
    svm:
      prepare:
        impute:
        min_max:
      classifier: polynomial_svm
      grid:
        degree: [3]
        c: [1, 10, 100]
        gamma: [0.25, 1]
      compare_streams: true
