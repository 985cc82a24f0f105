"""The work behind the analyst's page.

`records` finds the samples, `relocation` makes a manual origin of the analyst's picks, `overlay` finds
the best template, `miniseed` writes waveforms, and `sender` takes the reviews to SeisComP.
"""
