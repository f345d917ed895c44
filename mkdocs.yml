# The manual as a site. CONTRIBUTING.md says how to build it.
site_name: dielectric-spheres
site_dir: target/site
strict: true
use_directory_urls: false
hooks: [.ci/site/hooks.py]
extra_css: [site.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /tests/data/README.md
theme:
  name: material
  font: false
  features: [content.code.copy, content.tabs.link, navigation.footer, navigation.sections]
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.details
  - pymdownx.superfences
  - pymdownx.tabbed: { alternate_style: true }
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [bindings/python]
          options:
            allow_inspection: false
            filters: ["!^_"]
            heading_level: 3
            show_root_full_path: false
            separate_signature: true
            show_root_heading: true
            show_source: false
            docstring_section_style: list
nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - gallery.md
      - trouble.md
  - Using the library:
      - results.md
      - conventions.md
      - accuracy.md
      - dynamics.md
      - walls.md
      - periodic.md
      - salt.md
      - responses.md
      - alternating.md
      - combinations.md
      - formats.md
      - performance.md
  - Interfaces:
      - python.md
      - reference.md
      - c.md
      - mpi.md
  - How it works:
      - method.md
      - mesh.md
      - contacts.md
      - paper.md
      - architecture.md
  - The project:
      - CONTRIBUTING.md
      - CHANGELOG.md
