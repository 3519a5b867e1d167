site_name: kinematics_node
theme: readthedocs
use_directory_urls: false  # so that the built pages also work from a folder
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
nav:
  - Start:
      - index.md
      - installing.md
      - first-arm.md
      - examples.md
      - from-moveit.md
      - refusals.md
  - Guides:
      - library.md
      - collisions.md
      - cameras.md
      - two-arms.md
      - tool-paths.md
      - cells.md
      - servoing.md
      - motion.md
      - viewer.md
      - simulation.md
  - Reference:
      - reference.md
      - node.md
      - planners.md
      - parameters.md
      - robots.md
      - command-line.md
      - performance.md
      - changelog.md
  - For contributors:
      - architecture.md
      - extending.md
      - methods.md
