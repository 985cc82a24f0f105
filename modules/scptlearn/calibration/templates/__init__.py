"""Keeps a station's templates.

`cutting` makes one, and `keeping` bounds them and brings their folder up to date. They come `from_catalogue`
or `from_desk`. `validation` tries each against the others.
"""
