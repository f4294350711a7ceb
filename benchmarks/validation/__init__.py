"""Rebuilds docs/validation.md: `python -m benchmarks.validation FOLDER`, with FRA's 2010.txt to 2016.txt in FOLDER."""
