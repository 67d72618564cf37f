site_name: contcanni
use_directory_urls: false
hooks: [docs/site/hooks.py]
exclude_docs: "*.py\n__pycache__"
extra_css: [site/style.css]
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc:
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
nav:
  - Home: index.md
  - First steps: [tutorial.md, explorer.md, gallery.md]
  - Models: [model-files.md, own-models.md, arrays.md, forcing.md, delays.md]
  - Questions: [outputs.md, thresholds.md, figures.md, papers.md]
  - Reference: [results.md, command-line.md, api.md, pydstool.md]
  - How it works: [methods.md, proofs.md, limits.md, benchmarks.md, development.md]
not_in_nav: /examples/
