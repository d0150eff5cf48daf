"""The entries of the subset: what Python's, NumPy's and pandas' functions do to traced values.

To add one, write it here with `@listed`, and give it examples in tests/support/subset_examples.py.
"""

from gridgap.models.tracing.python.library import (  # noqa: F401  (each puts its entries on the list)
    any_object,
    array_accumulation,
    array_attributes,
    array_choices,
    array_creation,
    array_moves,
    array_order,
    array_products,
    array_reductions,
    built_in,
    container_methods,
    curves,
    holders,
    iterators,
    math_module,
    polynomials,
    single_numbers,
    table_creation,
    table_groups,
    table_methods,
    table_moves,
    ufuncs,
)
