# `make book` gathers book/ and the executed notebooks in _build/book, and builds that folder with these settings.
title: Distributed video coding, rerun
author: the dvclib authors
copyright: "2026"

execute:
  execute_notebooks: "off"
  stderr_output: remove  # Progress bars.

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [references.bib]

sphinx:
  recursive_update: true
  config:
    add_module_names: false
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    # Jupyter Book's own list, less intersphinx and Thebe, which raises an error in every page's console.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    html_context:
      default_mode: light
    # Holds MathJax, which Jupyter Book would load a second time from a static path, and the files that figures link to.
    html_extra_path: [verbatim]
    html_theme_options:
      navbar_persistent: []  # The sidebar has a search field already.
    mathjax_path: mathjax/tex-svg-full.js
    maximum_signature_line_length: 88
    myst_heading_anchors: 3
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Code
    nb_render_markdown_format: myst  # so that a computed sentence can link to the glossary
    # Two packages may each have a class of the same name, which makes a link in a signature ambiguous.
    suppress_warnings: [myst.domains, ref.python]
    toc_object_entries_show_parents: hide
