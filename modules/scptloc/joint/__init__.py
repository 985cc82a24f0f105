"""Location from several stations.

`grid` searches the `grid_cells` coarsely, and `octtree` refines that, both by `prior` times `likelihood`.
`location` and `site_probabilities` read the origin and the candidate sites from the result.
"""
