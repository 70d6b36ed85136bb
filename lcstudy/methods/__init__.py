"""The papers' methods: arrays and tables in, results out, no files and no plotting."""
