"""The solver adapters, and one package of algorithms per problem."""
