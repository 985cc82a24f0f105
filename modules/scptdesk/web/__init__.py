"""The duty officer's web page."""
