"""Our own comparison of the papers' models on the same lane changes."""
