site_name: symrel
site_description: Symbolic reliability mathematics under imprecise information
strict: true
# Links name their files, so that the built pages also open from a folder.
use_directory_urls: false

theme:
  name: material
  font: false  # no request to a font server
  icon:
    logo: material/function-variant
  features: [navigation.tabs, navigation.sections, navigation.indexes, navigation.prune, search.highlight]
extra_css: [site.css]

hooks:
  - .ci/site/manual.py
  - .ci/site/notebook_pages.py
  - .ci/site/reference.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - def_list
  - md_in_html
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]
  - pymdownx.escapeall
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

# The hooks add the home page, the notebooks and the reference.
nav:
  - Start: [index.md, gallery.md, glossary.md]
  - Manual:
      - Check: [checking.md, verifying.md, reading.md, audits.md]
      - Distributions: [models.md, families.md, derived-distributions.md, closed-forms.md]
      - Systems: [systems.md, repair.md, fault-trees.md, dynamic-trees.md, open-psa.md, multi-state.md]
      - Processes: [chains.md, general-repair.md, queues.md]
      - Imprecision: [imprecision.md, fuzzy.md]
      - Data: [fitting.md, data-files.md]
      - Export: [latex.md, plots.md, files-and-commands.md]
      - Limits: [guarantees.md, performance.md]
  - Development: [contributing.md, architecture.md]
