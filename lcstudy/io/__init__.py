"""Files in, trajectories out. `read.read_files` finds the format and calls its reader."""
