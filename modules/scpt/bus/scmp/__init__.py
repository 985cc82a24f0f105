"""The protocol of SeisComP's scmaster: a client, and a small broker that stands in for the server.

`client` runs a `session` over a `websocket`, sending from the `send_queue`, which the `outbox` keeps on disk.
`broker` serves a `router`. Sessions and routers open no socket, so they can be tested alone.
"""
