"""Random runs set against each other, which finds wrong numbers where no right answer is known.

A relation is a function of a scenario and a random generator. It varies the scenario, and raises
``Broken`` if the results do not stand to each other as they must, or ``DoesNotApply``.
A new key of a scenario joins ``generator.FEATURES``, and a new relation ``checking.RELATIONS``.
"""
