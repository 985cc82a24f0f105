"""The protocol of SeisComP's scmaster: a client, and a small broker to stand in for the server."""
