"""From measurements to intervals, figures, tables and verdicts.

Start with `estimates` for the intervals, `plots` for the figures and `claims` for the verdicts. `_report` writes a
run's files, and shows each beside the stored one.
"""
