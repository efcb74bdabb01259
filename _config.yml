title: The Lμ − Lτ Z′ at the LHC
author: the lmutau contributors
copyright: "2026"
bibtex_bibfiles: [book/references.bib]

only_build_toc_files: true
exclude_patterns: [.venv, build, tests]

# `lmutau book` runs the notebooks itself, two at a time on one set of workers, and turns this off.
execute:
  execute_notebooks: force
  timeout: -1
  stderr_output: remove

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  recursive_update: true
  config:
    # Jupyter Book's own list includes Thebe, which needs a network and trips the browser's console.
    extensions:
      - analysis_utils.cli.sphinx_extension
      - jupyter_book
      - myst_nb
      - sphinx-mathjax-offline
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinxcontrib.bibtex
    html_theme_options:
      navbar_persistent: [] # or a hidden second header takes over the phone's menu button
    bibtex_default_style: unsrt
    html_show_copyright: false
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_favicon: book/_static/favicon.svg
    html_context:
      default_mode: light # the figures are drawn on white
    myst_heading_anchors: 3
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_execution_raise_on_error: true
    nb_render_markdown_format: myst
    smartquotes: false # names and primes stay as they were typed
    suppress_warnings: [myst.domains]
