"""The keys of a specimen that are text for people, and change no result."""

FIELD_NAMES = ("description", "lot", "customer", "operator", "received", "sampled", "notes")
