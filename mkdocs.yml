# `make docs` builds the site. Paths start at the top of the repository; see scripts/docs_hooks.py.
site_name: rrpcp
site_description: Recursive robust PCA for video, sensor logs and fMRI
strict: true
use_directory_urls: false
hooks: [scripts/docs_hooks.py]
watch: [README.md, rrpcp, baselines]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The theme's own fonts would be loaded from another host.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - Home: README.md
  - Installing: docs/install.md
  - Tutorials:
      - docs/tutorials/paper.md
      - docs/tutorials/own_method.md
      - docs/tutorials/video.md
      - docs/tutorials/sensors.md
      - docs/tutorials/fmri.md
  - The command:
      - docs/running.md
      - docs/tuning.md
      - docs/comparing.md
      - docs/clusters.md
      - docs/models.md
      - docs/formats.md
  - Input:
      - docs/data.md
      - docs/video.md
      - docs/stacks.md
      - docs/tables.md
      - docs/live.md
  - Methods:
      - docs/paper.md
      - docs/bayes.md
      - docs/sensors.md
      - docs/events.md
      - docs/scans.md
      - docs/missing.md
      - docs/large.md
      - docs/network.md
      - docs/baselines.md
  - Measurements:
      - docs/results.md
      - docs/speed.md
  - Python:
      - docs/library.md
      - docs/api.md
      - docs/extending.md
      - docs/architecture.md
