"""Each target beside its baseline, measured in one run on the same cores: `make bench`."""
