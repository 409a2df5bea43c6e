# WiWeHAR: Muaaz, Chelli, Abdelgawwad, Català Mallofré and Pätzold, IEEE Access 8, 2020.
# docs/methods/wiwehar.md lists where this recipe departs from the paper, and why.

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

# What `harflow reproduce wiwehar` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Muaaz et al. (2020), WiWeHAR
  data: 9 people and 4 activities, with CSI at 1 kHz and an IMU on the lower back
  protocol: kfold
  sensors: {Wi-Fi: csi, accelerometer: acc, gyroscope: gyro, magnetometer: mag}
  experiments:
    alone:
      title: "Figure 8: each sensor alone"
      note: Where the data has a sensor at several positions, a row uses them all.
      all_rows: {by: class}
      rows:
        Wi-Fi: {uses: Wi-Fi, published: 0.962}
        accelerometer: {uses: accelerometer, published: 0.981}
        gyroscope: {uses: gyroscope, published: 0.942}
        magnetometer: {uses: magnetometer, published: 0.915}
    pairs:
      title: "Figure 9: two sensors"
      note: The paper's text gives the accuracy of only some of its combinations.
      all_rows: {by: class}
      rows:
        Wi-Fi + accelerometer: {uses: [Wi-Fi, accelerometer], published: 0.996}
        Wi-Fi + gyroscope: {uses: [Wi-Fi, gyroscope]}
        Wi-Fi + magnetometer: {uses: [Wi-Fi, magnetometer]}
        accelerometer + gyroscope: {uses: [accelerometer, gyroscope]}
        accelerometer + magnetometer: {uses: [accelerometer, magnetometer]}
        gyroscope + magnetometer: {uses: [gyroscope, magnetometer]}
    fused:
      title: "Figures 10 and 11: three and four sensors, and each subject"
      all_rows: {by: class}
      rows:
        Wi-Fi + accelerometer + gyroscope:
          uses: [Wi-Fi, accelerometer, gyroscope]
          by: [class, subject]
          published: 1.0
          published_unseen: 0.978
        Wi-Fi + accelerometer + magnetometer:
          {uses: [Wi-Fi, accelerometer, magnetometer], published: 0.992}
        Wi-Fi + gyroscope + magnetometer: {uses: [Wi-Fi, gyroscope, magnetometer]}
        accelerometer + gyroscope + magnetometer:
          {uses: [accelerometer, gyroscope, magnetometer], published: 0.985}
        all four: {uses: [Wi-Fi, accelerometer, gyroscope, magnetometer]}
        all that the data has: {by: [class, subject]}
