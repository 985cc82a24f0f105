"""`bundles` collects messages by P pick, `merging` makes signals of them, and `station` adds settings."""
