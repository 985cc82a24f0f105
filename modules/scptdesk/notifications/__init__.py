"""Sends notifications: to a command, a webhook, a folder of CAP files, or a messenger.

A recipient gets a `notification` for each alert, or else a `message` for what `news` finds of each incident,
and for each announcement. The three `*_queue` files put them into its `outbox` in the database. The
`dispatcher` takes them from there and retries, and `recipients` sends them.
"""
