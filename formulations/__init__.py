"""The problems, their evaluators and their Pyomo models. Importing a problem does not import Pyomo."""
