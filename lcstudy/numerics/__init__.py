"""What two or more papers use: arrays and tables in, results out, no files and no plotting."""
