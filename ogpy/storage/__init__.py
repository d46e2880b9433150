"""What ogpy keeps on disk: the cache, the baseline, and edits to the files of its users."""
