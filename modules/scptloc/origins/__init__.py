"""What single-station and joint origins both have: arrivals, an ellipse, magnitudes and a source type."""
