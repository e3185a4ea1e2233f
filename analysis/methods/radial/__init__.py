"""Conductivity and heat capacity of a tube heated from inside (Florez-Ospina et al. 2017)."""
