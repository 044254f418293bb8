# Read by Zensical, in `make docs`.
site_name: ecg-lightning
site_description: ECG arrhythmia classification with PyTorch Lightning
use_directory_urls: false  # so that site/index.html opens without a server

theme:
  font: false  # web fonts would be fetched from the network
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.sections]

validation:
  invalid_links: true
  invalid_link_anchors: true

nav:
  - index.md
  - Using it:
      - prediction.md
      - batches.md
      - review.md
      - formats.md
      - tables.md
      - configuration.md
      - lightning.md
      - databases.md
      - tutorial.md
      - your-data.md
      - studies.md
      - scaling.md
      - docker.md
      - extending.md
  - Evidence:
      - results.md
      - models.md
      - simulated-review.md
  - Look-up:
      - glossary.md
      - references.md
  - Development:
      - architecture.md
      - contributing.md
  - API reference:
      - api/index.md
      - records: api/records.md
      - databases: api/databases.md
      - preprocessing: api/preprocessing.md
      - datamodules: api/datamodules.md
      - networks: api/networks.md
      - tasks: api/tasks.md
      - balancing: api/balancing.md
      - detection: api/detection.md
      - evaluation: api/evaluation.md
      - inference: api/inference.md
      - runtime: api/runtime.md
      - prediction: api/prediction.md
      - review: api/review.md
      - runs: api/runs.md
      - studies: api/studies.md
      - core: api/core.md

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            extensions:
              - griffe_inherited_docstrings  # for methods marked @override
            filters: public
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
