"""Where packets of samples come from: files, SDS archives, FDSN web services and SeedLink.

`urls` parses what the user names, and `selection` says which stations are wanted.

For past data, `input_files` turns a URL into paths, with the help of `retrieval`, `sds` and `fdsn`. `files`
scans those into an `index` of `chunks`, from which any station and time can be read in order.

For live data, `feed` keeps `seedlink` connections going and `resuming` lets it continue where it stopped.
`playback` plays files as if they were such a feed.

This package may import `config` and what lies below it, but not `conditioning`.
"""
