"""The instruments at work, tick by tick."""
