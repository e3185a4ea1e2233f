"""Forward models, inversions and readers of data files. Values are SI, temperatures kelvin."""
