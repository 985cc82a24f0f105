"""What the direction and source networks read: band `covariances`, and the `envelopes` made from them."""
