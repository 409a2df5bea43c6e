# A paper of the tests' own, so no code can know it.
denoise: {acc: , gyro: }
extract: {acc: {mean: }, gyro: {mean: }}
train:
  headline: nearest
  models:
    nearest: {prepare: {standardise: }, classifier: knn, grid: {k: 1}, inner_folds: 2}
paper:
  source: Doe <b>et al.</b>
  data: its own people
  protocol: kfold
  sensors: {Wi-Fi: csi, accelerometer: acc, gyroscope: gyro}
  experiments:
    alone:
      title: Each sensor
      rows:
        accelerometer: {uses: accelerometer, by: [class, subject], published: 0.123}
        gyroscope: {uses: gyroscope, by: class}
        Wi-Fi: {uses: Wi-Fi, published: 0.456}
    pair:
      title: Two sensors
      rows: {both: {uses: [accelerometer, gyroscope]}}
    failing:
      title: What nobody did
      rows: {falls: {set: {train: {target: falls}}}}
    places:
      title: Rooms and days
      protocol: holdout
      all_rows: {uses: gyroscope, by: environment}
      rows:
        same room: {split: within_environments}
        another day: {split: across_days}
        another room: {split: across_environments}
    counts:
      title: Selected features
      vary: {label: features, key: n_features, values: [1, 3, 4]}
      rows:
        gyroscope:
          uses: gyroscope
          change: {prepare: {standardise: , fisher_score: }}
          published: {3: 0.789}
    neighbours:
      title: Neighbours
      vary: {label: neighbours, key: change.grid.k, values: [1, 15]}
      rows: {accelerometer: {uses: accelerometer}}
    times:
      title: Times
      steps: {the rest: classify}
      rows: {both: {published: {total: 0.5}}}
