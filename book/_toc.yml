format: jb-book
root: index
parts:
  - caption: From nothing to a codec
    chapters:
      - file: chapters/video_coding/video_coding_lesson
      - file: chapters/primer/primer
      - file: chapters/first_codec/first_codec_lesson
  - caption: Moving work to the decoder
    chapters:
      - file: chapters/si_refinement/si_refinement_lesson
        sections:
          - file: chapters/si_refinement/si_refinement
            title: The experiments
      - file: chapters/araq/araq_lesson
        sections:
          - file: chapters/araq/araq
            title: The experiments
  - caption: Surviving packet loss
    chapters:
      - file: chapters/eddd/eddd_lesson
        sections:
          - file: chapters/eddd/eddd
            title: The experiments
      - file: chapters/wz_rate/wz_rate_lesson
        sections:
          - file: chapters/wz_rate/wz_rate
            title: The experiments
      - file: chapters/wzer/wzer_lesson
        sections:
          - file: chapters/wzer/wzer
            title: The experiments
      - file: chapters/comparison/comparison
  - caption: Results and reference
    chapters:
      - file: scoreboard
      - file: glossary
      - file: bibliography
  - caption: Manual
    chapters:
      - file: rerun
      - file: sequences
      - file: codec
      - file: own-scheme
      - file: cluster
      - file: performance
      - file: api
        sections:
          - glob: api/*
      - file: contributing
      - file: sixth-paper
