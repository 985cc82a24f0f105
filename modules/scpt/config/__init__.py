"""What the operator and the inventory say about a station."""
