site_name: distrib
site_description: Build and check Hadamard matrices too large for memory
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  !distrib/verify.py
  __pycache__/

extra_css: [site.css]

theme:
  name: material
  font: false # so that a page loads nothing from elsewhere
  features: [content.code.copy, navigation.sections, search.highlight]

validation:
  links: { absolute_links: warn, anchors: warn, unrecognized_links: warn }
  nav: { omitted_files: warn }

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Start:
      - index.md
      - tutorial.md
      - glossary.md
      - troubleshooting.md
  - Matrices:
      - constructions.md
      - construction.md
      - catalogue.md
      - files.md
  - Computations:
      - checks.md
      - certificates.md
      - excess.md
      - determinants.md
      - equivalence.md
  - Running:
      - commands.md
      - clusters.md
      - store.md
      - performance.md
  - Library:
      - python.md
      - reference.md
  - Developing:
      - architecture.md
      - contributing.md
