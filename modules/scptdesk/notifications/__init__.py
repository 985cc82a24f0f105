"""Sends notifications of alerts: to a command, to a webhook, or as CAP messages.

`notification` makes the content, and `recipients` sends it. The `dispatcher` takes each from the recipient's
`outbox` in the database, and retries.
"""
