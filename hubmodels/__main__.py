"""``python -m hubmodels`` is the ``hubmodels`` command."""

from hubmodels.cli import main

main()
