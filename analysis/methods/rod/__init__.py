"""The diffusivity of a bar that is heated at one end, periodically (after Ångström) or in any other way."""
