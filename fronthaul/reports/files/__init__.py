"""The files of `--out`, and the folder that holds them."""
