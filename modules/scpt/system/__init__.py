"""Dealings with the computer and the network that several packages share.

Here are the console, the safe writing of files, telling a file's kind, SeisComP's folders, retrying web
requests, and the garbage collector. Of scpt, this package needs only `model`.
"""
