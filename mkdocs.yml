site_name: harflow
site_description: Recognise activities and falls from Wi-Fi, radar and wearables.
strict: true
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # The pages fetch nothing from anyone else's server.
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Tutorial: tutorial.md
  - Results: results.md
  - Guides:
      - guides/data.md
      - guides/workspaces.md
      - guides/customising.md
      - guides/evaluation.md
      - guides/report.md
      - guides/compare.md
      - guides/reproduce.md
      - guides/prediction.md
      - guides/watching.md
      - guides/unfamiliar.md
      - guides/adaptation.md
      - guides/nightly.md
      - guides/champion.md
      - guides/servers.md
      - guides/deleting.md
  - Methods:
      - methods/recipes.md
      - methods/auto.md
      - methods/falls.md
      - methods/wiwehar.md
      - methods/falldefi.md
      - methods/multisensory.md
      - methods/sequences.md
      - methods/transfer.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/steps.md
      - reference/python.md
      - reference/manifest.md
      - reference/formats.md
      - reference/radio-formats.md
      - reference/arrays.md
      - reference/clocks.md
      - reference/outputs.md
      - reference/metrics.md
      - reference/model-files.md
  - Contributing:
      - architecture.md
