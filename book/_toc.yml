format: jb-book
root: index
parts:
  - caption: Results
    chapters:
      - file: scoreboard
  - caption: Chapters
    chapters:
      - file: chapters/primer/primer
      - file: chapters/eddd/eddd
      - file: chapters/wz_rate/wz_rate
      - file: chapters/wzer/wzer
      - file: chapters/araq/araq
      - file: chapters/si_refinement/si_refinement
      - file: chapters/comparison/comparison
  - caption: Reference
    chapters:
      - file: glossary
      - file: rerun
      - file: codec
      - file: cluster
      - file: sequences
      - file: performance
      - file: api
        sections:
          - glob: api/*
      - file: own-scheme
      - file: contributing
      - file: sixth-paper
      - file: bibliography
