"""What goes wrong with instruments. Each message is one line, with the remedy where there is one."""


class InstrumentError(Exception):
    """The instrument refused a command, or cannot do what was asked."""


class LinkError(InstrumentError):
    """No answer, or one that cannot be trusted. The link must be opened anew."""


class WrongInstrument(LinkError):
    """Something else answers at the address."""
