"""`milp.extend`: a user's function that adds variables, constraints and costs to the Pyomo model.

Everything that it adds is honoured or refused. `extended_model` takes it through these stages:

    calling     the function runs, on the model or on each period
    changes     what it did to gridgap's own part is found, and refused unless it only adds or narrows
    rewriting   logic, disjunctions, lists of values and ordered sets become rows and whole numbers
    costs       what it adds to each scenario's cost enters the objective
    reading     its linear part is read back as a matrix
    rows        that matrix is scaled for a solver

`joined_years` looks in that matrix for a slip with the calendar.
"""
