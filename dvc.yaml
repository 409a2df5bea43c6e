# `harflow run` and `harflow init` write harflow's own stages. They leave all else as it is.
stages:
  ingest:
    cmd: python -m harflow.tasks ingest
    deps:
    - ${data}
    - tasks/ingest.py
    - harflow/captures
    - harflow/simulate
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - data
    outs:
    - data/ingest:
        persist: true
    - reports/rejected.csv:
        persist: true
  denoise:
    cmd: python -m harflow.tasks denoise
    deps:
    - data/ingest
    - tasks/denoise.py
    - harflow/pipeline/__init__.py
    - harflow/pipeline/channels.py
    - harflow/signals
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - denoise
    - combine
    - frames
    outs:
    - data/denoise:
        persist: true
  segment:
    cmd: python -m harflow.tasks segment
    deps:
    - data/ingest/recordings.parquet
    - data/denoise
    - tasks/segment.py
    - harflow/pipeline/__init__.py
    - harflow/pipeline/look_ahead.py
    - harflow/pipeline/segmentation.py
    - harflow/signals
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - segment
    - windows
    - extract
    outs:
    - data/segment:
        persist: true
  extract:
    cmd: python -m harflow.tasks extract
    deps:
    - data/ingest
    - data/denoise
    - data/segment/segments.parquet
    - tasks/extract.py
    - harflow/pipeline/__init__.py
    - harflow/pipeline/features.py
    - harflow/pipeline/frames.py
    - harflow/pipeline/candidates.py
    - harflow/pipeline/channels.py
    - harflow/features
    - harflow/signals
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - denoise
    - extract
    - frames
    - candidates
    outs:
    - data/extract:
        persist: true
  fuse:
    cmd: python -m harflow.tasks fuse
    deps:
    - data/ingest/recordings.parquet
    - data/ingest/annotations.parquet
    - data/segment/segments.parquet
    - data/extract
    - tasks/fuse.py
    - harflow/pipeline/__init__.py
    - harflow/pipeline/look_ahead.py
    - harflow/pipeline/tables.py
    - harflow/evaluation
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    outs:
    - data/fuse:
        persist: true
  train:
    cmd: python -m harflow.tasks train
    deps:
    - data/ingest/recordings.parquet
    - data/ingest/annotations.parquet
    - data/ingest/profiles.parquet
    - data/fuse
    - tasks/train.py
    - harflow/pipeline
    - harflow/signals
    - harflow/features
    - harflow/models
    - harflow/evaluation
    - harflow/inference
    - harflow/captures
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - denoise
    - combine
    - segment
    - windows
    - extract
    - frames
    - candidates
    - train
    - evaluate
    - seed
    outs:
    - data/train:
        persist: true
  evaluate:
    cmd: python -m harflow.tasks evaluate
    deps:
    - data/ingest/recordings.parquet
    - data/ingest/annotations.parquet
    - data/ingest/rejected.parquet
    - data/fuse
    - tasks/evaluate.py
    - harflow/pipeline/__init__.py
    - harflow/pipeline/look_ahead.py
    - harflow/pipeline/tables.py
    - harflow/pipeline/folds.py
    - harflow/pipeline/training.py
    - harflow/pipeline/detector_training.py
    - harflow/pipeline/detection.py
    - harflow/pipeline/familiarity.py
    - harflow/models
    - harflow/evaluation
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - frames
    - train
    - evaluate
    - seed
    outs:
    - data/evaluate:
        persist: true
    - reports/plots:
        persist: true
    metrics:
    - reports/metrics.json:
        cache: false
        persist: true
  study:
    cmd: python -m harflow.tasks study
    deps:
    - data/ingest
    - data/fuse
    - tasks/study.py
    - harflow/pipeline
    - harflow/signals
    - harflow/features
    - harflow/models
    - harflow/evaluation
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - studies
    - denoise
    - combine
    - segment
    - windows
    - extract
    - frames
    - candidates
    - train
    - evaluate
    - seed
    outs:
    - data/study:
        persist: true
  publish:
    cmd: python -m harflow.tasks publish
    deps:
    - data/ingest
    - data/denoise
    - data/segment
    - data/extract
    - data/fuse
    - data/train
    - data/evaluate
    - data/study
    - tasks/publish.py
    - harflow/pipeline
    - harflow/signals
    - harflow/features
    - harflow/models
    - harflow/evaluation
    - harflow/inference
    - harflow/captures
    - harflow/tracking
    - harflow/report
    - harflow/__init__.py
    - harflow/core
    - harflow/recipes
    - harflow/workspace
    params:
    - recipe
    - plugins
    - data
    - seed
    - denoise
    - combine
    - segment
    - windows
    - extract
    - frames
    - candidates
    - train
    - evaluate
    - studies
    outs:
    - reports/index.html:
        persist: true
    - reports/mislabelled.csv:
        persist: true
plots:
- Accuracy by model:
    template: bar_horizontal_sorted
    x: accuracy
    y:
      reports/plots/models.json: model
- F1 by class:
    template: bar_horizontal_sorted
    x: f1
    y:
      reports/plots/classes.json: label
- Accuracy by subject:
    template: bar_horizontal_sorted
    x: accuracy
    y:
      reports/plots/subjects.json: subject
