"""The errors that reach users."""


class PhorsError(Exception):
    """Base class of every error that phors-smt raises on purpose."""


class InputError(PhorsError):
    """A model, certificate or option cannot be used. The message names the cause and place."""


class ImpossibleCondition(InputError):
    """No run meets the condition of a question, whichever engine is asked."""


class InvalidCertificate(PhorsError):
    """A certificate is readable but does not prove its claim. The message names the fact."""
