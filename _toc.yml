format: jb-book
root: notebooks/summary
parts:
  - caption: The search
    chapters:
      - file: notebooks/model
      - file: notebooks/features
      - file: notebooks/training
      - file: notebooks/limits_3mu
      - file: notebooks/peak_ratio
  - caption: The paper in detail
    chapters:
      - file: notebooks/simulation
      - file: notebooks/limits_2mu
      - file: notebooks/importance
      - file: notebooks/side_studies
      - file: notebooks/claims
  - caption: Past the paper
    chapters:
      - file: notebooks/cls
      - file: notebooks/true_coupling
      - file: notebooks/stronger_search
      - file: notebooks/backgrounds
      - file: notebooks/data_comparison
      - file: notebooks/observed_limits
      - file: notebooks/reach
      - file: notebooks/dark_matter_fit
      - file: notebooks/relic_density
  - caption: Appendices and guide
    chapters:
      - file: notebooks/primer
      - file: book/methods
      - file: notebooks/own_events
      - file: book/guide
      - file: book/readers
      - file: book/scaling
      - file: book/performance
      - file: book/architecture
  - caption: Reference
    chapters:
      # The first three are written from the code during the build.
      - file: book/settings
      - file: book/commands
      - file: book/api
      - file: book/bibliography
