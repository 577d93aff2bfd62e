"""The standardised uptake value by body weight. Begin in `rules.py`."""
