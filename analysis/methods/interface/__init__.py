"""The contact conductance of a hidden interface between two slabs, after Inglese et al. (2021)."""
