"""The world around the protocols: links, channels, failures and the users of pairs.

``Simulation`` is common to both engines. Each engine adds a ``Backend``: its clock, qubits and
classical channels.
"""

from .._moved import moved_from

__getattr__ = moved_from(__name__)
