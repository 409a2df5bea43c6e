# The folder that holds manifest.csv, or a list of such folders.
# While data/raw is empty, runs use simulated captures.
data: data/raw
# A built-in recipe, or a YAML file of your own.
recipe: auto
# Python files that register steps of your own.
plugins: []
seed: 0

evaluate:
  protocol: loso  # or subject_kfold, leave_environment_out, leave_dataset_out, kfold, holdout
  folds: null  # null: 5 for subject_kfold, 10 for kfold and holdout
  fall_labels: null  # null: the labels that contain "fall"
  alarm: {}  # such as {sensitivity: 0.95} or {false_alarms_per_hour: 0.1}

# Changes to the recipe, such as  denoise: {gyro: false}
denoise: {}
combine: {}
segment: {}
windows: {}
extract: {}
frames: {}
candidates: {}
train: {}
studies: {}

runtime: {}  # such as {name: my-study, workers: 4, keep_versions: 30}
checks: {}  # such as {stop: [unit, rejected]}
promote: {}  # such as {margin: 0.01}
