site_name: Canopus
site_description: Map quantum circuits onto devices at the lowest cost in their native gates
site_dir: build/site
use_directory_urls: false # so that the pages also open from a folder, with no server
exclude_docs: _site/
watch: [README.md, CONTRIBUTING.md, canopus]

# With --strict, each warning fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks:
  - docs/_site/root_pages.py
  - docs/_site/reference.py

theme:
  name: readthedocs
  highlightjs: false # Pygments colours the code, so the pages load nothing from other hosts
  navigation_depth: 2

extra_css: [site.css]

markdown_extensions:
  - admonition
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/_site/examples.py]
            filters: public # the names in each package's __all__
            members_order: [__all__, source]
            group_by_category: false
            heading_level: 1
            show_root_heading: true
            show_source: false
            show_bases: false
            show_labels: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
            show_attribute_values: false
            show_signature_annotations: true
            docstring_section_style: list

nav:
  - Overview: index.md
  - Tutorials:
      - tutorials/ibm-experiment.md
      - tutorials/hubbard.md
      - tutorials/next-gate.md
      - tutorials/which-code.md
  - Manual:
      - usage.md
      - qiskit.md
      - cirq.md
      - observables.md
      - evolution.md
      - layers.md
      - preserve.md
      - explore.md
      - qec.md
      - chiplets.md
      - requp.md
      - formats.md
      - benchmarks.md
      - limits.md
      - glossary.md
      - changelog.md
  - Reference:
      - canopus: reference/canopus.md
      - canopus.cirq: reference/cirq.md
      - canopus.qec: reference/qec.md
      - canopus.explore: reference/explore.md
      - canopus.chiplets: reference/chiplets.md
      - canopus.requp: reference/requp.md
  - For contributors:
      - contributing.md
      - design.md
