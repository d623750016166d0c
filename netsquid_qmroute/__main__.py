"""``python -m netsquid_qmroute`` is the ``qmroute`` command."""

from .cli import main

if __name__ == "__main__":
    main()
